# Lua changes its C interface with each minor version, and 5.5 refuses some scripts of 5.4.
need_library(pbsweep_core liblua5.4-dev lua5.4 lua-5.4 lua54 "lua>=5.4 lua<5.6" lua5.5 lua-5.5 lua55)
