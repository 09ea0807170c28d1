# The Python package. python/_pbsweep is where it looks for the library and the command.
if(SKBUILD)
  install(TARGETS pbsweep DESTINATION _pbsweep COMPONENT python)
  # As one file, since a wheel cannot hold links, and under one name on every system.
  install(FILES $<TARGET_FILE:pbsweep_library> RENAME libpbsweep.so DESTINATION _pbsweep
          COMPONENT python)
  return()
endif()

# The same tree made of links, so that PYTHONPATH=build/python serves without installing.
set(tree ${PROJECT_BINARY_DIR}/python)
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/python python/*/*.py)
file(REMOVE_RECURSE ${tree})
file(MAKE_DIRECTORY ${tree}/pbsweep ${tree}/_pbsweep)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/${module} ${tree}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ../../bin/pbsweep ${tree}/_pbsweep/pbsweep SYMBOLIC)
file(CREATE_LINK ../../lib/libpbsweep${CMAKE_SHARED_LIBRARY_SUFFIX} ${tree}/_pbsweep/libpbsweep.so
     SYMBOLIC)
