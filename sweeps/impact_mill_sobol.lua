-- Which parameters govern the product of a continuous screen mill? Each varies by ±30%.
-- To start from a fit: pbsweep run impact_mill_sobol.lua results/impact_mill_fit
local pb = require "pbsweep"

local set = arg[1] and pb.fitted(pb.path(arg[1])).values or {}
set.feed_rate, set.screen_rate, set.initial_mass = 0.02, 0.5, 0

return pb.study {
  model = pb.models.impact_mill(),
  set = set,
  times = { 300 },
  outputs = { "product_d50", "product_fines", "mass" },
  analysis = pb.sobol {
    vary = pb.around(0.3, { "cut_size", "f_mat", "feed_d50", "freq_3", "rotor_speed", "xw_min" }),
    samples = 2048,
  },
}
