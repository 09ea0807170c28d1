-- sweeps/hot_melt_sobol.lua at any size. Arguments: the samples, and "csv", "store" or "analysis"
-- for what is kept.
local pb = require "pbsweep"

local samples, kept = tonumber(arg[1]), arg[2]
local study = {
  model = pb.models.hot_melt_granulation(),
  times = { 30, 60, 90, 120 },
  outputs = { "d50", "d10", "d90", "span" },
  analysis = pb.sobol { vary = pb.around(0.5), samples = samples },
  csv = kept == "csv",
}
if kept == "analysis" then study.store = false end
return pb.study(study)
