-- At which speed and screen does a continuous mill most surely meet its specification?
-- To draw from a fit: pbsweep run impact_mill_design_space.lua results/impact_mill_fit
local pb = require "pbsweep"

local vary = arg[1] and pb.fitted(pb.path(arg[1])).uncertainty or { f_mat = pb.around(0.1) }
vary.feed_d50 = pb.lognormal { median = 1.5e-3, gsd = 1.1 }
vary.feed_rate = pb.normal { mean = 0.02, sd = 0.002 }

return pb.study {
  model = pb.models.impact_mill(),
  set = { screen_rate = 0.5, initial_mass = 0 },
  times = { 300 },
  outputs = { "product_d50", "product_fines", "mass" },
  analysis = pb.design_space {
    over = { cut_size = pb.linspace(550e-6, 850e-6, 7), rotor_speed = pb.linspace(40, 80, 5) },
    vary = vary,
    samples = 256,
    require = {
      product_d50 = { 450e-6, 550e-6 },
      product_fines = { max = 0.25 },
      mass = { max = 0.22 },
    },
  },
}
