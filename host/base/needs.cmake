pkg_check_modules(LIBMD REQUIRED IMPORTED_TARGET libmd)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::LIBMD Threads::Threads m)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::JANSSON)
