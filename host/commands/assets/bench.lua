-- The workloads of `pbsweep bench`: a constant kernel, alone or with linear breakage. The number of
-- particles then has a closed form on any grid (McCoy and Madras 2003), which checks the answers.
local pb = require "pbsweep"

local classes, breaks = math.tointeger(arg[1]), arg[2] == "breakage"
local doublings = 28

return pb.study {
  model = pb.model {
    parameters = { kernel = 4, mean_volume = 0.25, selection = 1 },
    grid = pb.grid.geometric {
      d_min = (2 ^ -22) ^ (1 / 3),
      shape_factor = 1,
      ratio = classes == 32 and 2 or 2 ^ (doublings / classes),
      classes = classes,
    },
    initial = function(p) return pb.psd.exponential { mean_volume = p.mean_volume } end,
    aggregation = { kernel = "kernel" },
    breakage = breaks and {
      rate = function(x, p) return p.selection * x.v end,
      fragments = function(x, parent) return (x.v / parent.v) ^ 2 end,
    },
  },
  times = { 0, 0.5 },
  outputs = { "number" },
  solver = { rtol = tonumber(arg[3]) },
  analysis = pb.sample { vary = pb.around(0.5), samples = 2 ^ 24 },
}
