-- Which parameters govern the size of hot-melt granules? Each varies by ±50%.
-- To start from your own feed: pbsweep run hot_melt_sobol.lua --initial feed.csv
local pb = require "pbsweep"

return pb.study {
  model = pb.models.hot_melt_granulation(),
  times = { 30, 60, 90, 120 },
  outputs = { "d50", "d10", "d90", "span" },
  analysis = pb.sobol { vary = pb.around(0.5), samples = 8192 },
}
