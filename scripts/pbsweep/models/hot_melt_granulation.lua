-- Citric acid agglomerating under a spray of molten lipid in a fluidised bed, after Xin, Yan, Qing
-- and Long. Amounts are per kg of bed. See docs/models/hot_melt_granulation.md.
local pb = require "pbsweep"

---@param options? { classes?: integer, d_min?: number }
---@return pb.Model
return function(options)
  options = pb.options(options, { classes = 32, d_min = 20e-6 })
  return pb.model {
    name = "hot_melt_granulation",
    about = "batch agglomeration in a fluidised bed, with the equipartition-of-energy kernel",
    options = options,
    times = { 0, 30, 60, 90, 120 },
    units = { volume = "m^3/kg" },
    parameters = {
      beta0 = { 7.5e-9, unit = "kg/(m^0.5 s)", about = "aggregation rate constant", min = 0 },
      density = { 1665, unit = "kg/m^3", about = "density of the solid", min = 0 },
      feed_d50 = { 160e-6, unit = "m", about = "median size of the feed", min = 0 },
      feed_sigma = { 0.4, about = "standard deviation of ln(size) in the feed", min = 0 },
    },
    grid = pb.grid.geometric { d_min = options.d_min, ratio = 2, classes = options.classes },
    initial = function(p)
      local gsd = math.exp(p.feed_sigma)
      return pb.psd.lognormal { d50 = p.feed_d50, gsd = gsd, volume = 1 / p.density }
    end,
    aggregation = {
      kernel = function(a, b, p)
        return p.beta0 * (a.d + b.d) ^ 2 * math.sqrt(1 / a.d ^ 3 + 1 / b.d ^ 3)
      end,
    },
    outputs = { number = { unit = "1/kg" } },
  }
end
