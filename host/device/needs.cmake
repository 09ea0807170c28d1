find_package(OpenCL REQUIRED)
target_link_libraries(pbsweep_core PUBLIC OpenCL::OpenCL)
pkg_check_modules(CLBLAST REQUIRED IMPORTED_TARGET clblast)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::CLBLAST)
