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

# scripts/fuzz.sh links these. Compiling them here keeps them in step with the program.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.c)
add_library(fuzz_targets OBJECT ${fuzz_sources})
target_link_libraries(fuzz_targets PRIVATE pbsweep_core)

file(GLOB fault_sources CONFIGURE_DEPENDS faults/*.c)
add_library(faults MODULE ${fault_sources})
set_target_properties(faults PROPERTIES C_VISIBILITY_PRESET default)
target_include_directories(faults PRIVATE ${OpenCL_INCLUDE_DIRS})
target_link_libraries(faults PRIVATE ${CMAKE_DL_LIBS})
