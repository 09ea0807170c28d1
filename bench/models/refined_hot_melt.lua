-- hot_melt_granulation with its range of sizes divided into any number of classes.
local pb = require "pbsweep"

local classes = ...

return pb.model {
  name = "refined_hot_melt",
  parameters = { beta0 = 7.5e-9, density = 1665, feed_d50 = 1.6e-4, feed_sigma = 0.4 },
  grid = pb.grid.geometric { d_min = 2e-5, ratio = 2 ^ (32 / classes), classes = classes },
  initial = function(p)
    local gsd = math.exp(p.feed_sigma)
    return pb.psd.lognormal { d50 = p.feed_d50, gsd = gsd, volume = 1 / p.density }
  end,
  aggregation = {
    kernel = function(a, b, p)
      return p.beta0 * (a.d + b.d) ^ 2 * math.sqrt(1 / a.d ^ 3 + 1 / b.d ^ 3)
    end,
  },
}
