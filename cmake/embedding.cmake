# Builds the kernels, the Lua library and the assets into the program (see host/base/embedded.h).
file(GLOB_RECURSE embedded_files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
     kernels/*.cl scripts/pbsweep/*.lua host/*/assets/*)
list(TRANSFORM embedded_files PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE embedded_paths)
set(embedded_source ${PROJECT_BINARY_DIR}/embedded_files.c)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/embedded_files.txt CONTENT "${embedded_files}")
add_custom_command(
  OUTPUT ${embedded_source}
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DOUTPUT=${embedded_source}
          -DLIST=${PROJECT_BINARY_DIR}/embedded_files.txt
          -P ${PROJECT_SOURCE_DIR}/cmake/write_embedded.cmake
  DEPENDS ${embedded_paths} ${PROJECT_BINARY_DIR}/embedded_files.txt cmake/write_embedded.cmake
  VERBATIM)
target_sources(pbsweep_core PRIVATE ${embedded_source})
