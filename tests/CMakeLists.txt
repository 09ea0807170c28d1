# Each file in unit/ is one cmocka program; support/ holds the code that they share.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.c)
foreach(source IN LISTS unit_sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source} ${support_sources})
  target_include_directories(${name} PRIVATE .)
  target_compile_options(${name} PRIVATE -Wno-conversion)
  target_link_libraries(${name} PRIVATE pbsweep_core PkgConfig::CMOCKA)
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()

# Those in api/ are clients of the shared library, and see only its header.
foreach(name test_api_calls test_api_memory)
  add_executable(${name} api/${name}.c api/support.c)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/host/api)
  target_compile_options(${name} PRIVATE -Wno-conversion)
  target_link_libraries(${name} PRIVATE pbsweep_library PkgConfig::CMOCKA Threads::Threads m)
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()
target_sources(test_api_memory PRIVATE api/failing.c faults/allocation.c)
target_link_libraries(test_api_memory PRIVATE ${CMAKE_DL_LIBS})
# Its malloc() serves the whole process, from before the sanitizers have started. It must end in a
# tail call, or the leak checker cannot tell the blocks of the dynamic linker.
set_source_files_properties(faults/allocation.c PROPERTIES COMPILE_OPTIONS
                            "-O2;-fno-sanitize=all;-fvisibility=default")

add_test(NAME german_locale COMMAND localedef -i de_DE -f UTF-8 ./de_DE.UTF-8)
set_tests_properties(german_locale PROPERTIES FIXTURES_SETUP locale)
set_tests_properties(test_api_calls PROPERTIES FIXTURES_REQUIRED locale ENVIRONMENT
                                               LOCPATH=${CMAKE_CURRENT_BINARY_DIR})

# scripts/fuzz.sh links these. Compiling them here keeps them in step with the program.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.c)
add_library(fuzz_targets OBJECT ${fuzz_sources})
target_link_libraries(fuzz_targets PRIVATE pbsweep_core)

file(GLOB fault_sources CONFIGURE_DEPENDS faults/*.c)
add_library(faults MODULE ${fault_sources})
set_target_properties(faults PROPERTIES C_VISIBILITY_PRESET default)
target_include_directories(faults PRIVATE ${OpenCL_INCLUDE_DIRS})
target_link_libraries(faults PRIVATE ${CMAKE_DL_LIBS})

foreach(name as_card faulty_driver)
  add_library(${name} MODULE posing/${name}.c)
  set_target_properties(${name} PROPERTIES C_VISIBILITY_PRESET default)
  target_include_directories(${name} PRIVATE ${OpenCL_INCLUDE_DIRS})
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS})
endforeach()
