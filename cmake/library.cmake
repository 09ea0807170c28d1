# libpbsweep: the functions of host/api/pbsweep.h, and what they need of pbsweep_core.
add_library(pbsweep_library SHARED host/api/context.c host/api/study.c)
target_link_libraries(pbsweep_library PRIVATE pbsweep_core)
set_target_properties(
  pbsweep_library PROPERTIES OUTPUT_NAME pbsweep VERSION ${PROJECT_VERSION} SOVERSION 0
                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# Jansson keeps a pointer to its allocator, and the drivers' threads outlive any context, so the
# library must stay loaded. macOS never unloads one that has thread-local variables, as this does.
if(NOT APPLE)
  target_link_options(pbsweep_library PRIVATE LINKER:-z,nodelete LINKER:--exclude-libs,ALL)
endif()

set_target_properties(pbsweep_library PROPERTIES EXPORT_NAME pbsweep
                                                 PUBLIC_HEADER host/api/pbsweep.h)
install(TARGETS pbsweep_library EXPORT pbsweep INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/pbsweep)
install(EXPORT pbsweep NAMESPACE pbsweep:: FILE pbsweepConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(pbsweepConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/pbsweepConfigVersion.cmake DESTINATION ${package_folder})

# Its paths start from the file's own folder, so the installed tree may be moved.
file(RELATIVE_PATH headers_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(packaging/pbsweep.pc.in pbsweep.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/pbsweep.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
