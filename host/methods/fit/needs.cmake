need_library(pbsweep_core libcminpack-dev cminpack)
