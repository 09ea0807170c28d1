need_library(pbsweep_core libxxhash-dev libxxhash>=0.8)
