pkg_check_modules(TABLES REQUIRED IMPORTED_TARGET libzip expat libutf8proc)
find_package(Iconv REQUIRED)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::TABLES Iconv::Iconv)
