pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
target_link_libraries(pbsweep_core PUBLIC PkgConfig::LUA)
