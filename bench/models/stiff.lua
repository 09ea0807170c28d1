-- A constant kernel with binary breakage in proportion to volume, on 48 classes of ratio 2.
local pb = require "pbsweep"

return pb.model {
  name = "stiff",
  parameters = { b = 1, s = 1 },
  grid = pb.grid.geometric { d_min = (6 / math.pi * 2 ^ -20) ^ (1 / 3), ratio = 2, classes = 48 },
  initial = pb.psd.exponential { mean_volume = 1 },
  aggregation = { kernel = function(a, b, p) return p.b end },
  breakage = {
    rate = function(x, p) return p.s * x.v end,
    fragments = function(x, parent) return (x.v / parent.v) ^ 2 end,
  },
}
