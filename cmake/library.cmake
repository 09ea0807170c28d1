# libpbsweep: the functions of host/api/pbsweep.h, and what they need of pbsweep_core.
add_library(pbsweep_library SHARED host/api/context.c host/api/study.c)
target_link_libraries(pbsweep_library PRIVATE pbsweep_core)
set_target_properties(
  pbsweep_library PROPERTIES OUTPUT_NAME pbsweep VERSION ${PROJECT_VERSION} SOVERSION 0
                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# Jansson keeps a pointer to its allocator, and the drivers' threads outlive any context.
target_link_options(pbsweep_library PRIVATE LINKER:-z,nodelete LINKER:--exclude-libs,ALL)
