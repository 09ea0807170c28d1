# Lua changes its C interface with each minor version.
need_library(pbsweep_core liblua5.4-dev lua5.4 lua-5.4 lua54 "lua>=5.4 lua<5.5")
