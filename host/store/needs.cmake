pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash>=0.8)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::XXHASH)
