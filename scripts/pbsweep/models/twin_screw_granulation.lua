-- Granules of solid, liquid and gas aggregate and consolidate along the screws of a continuous
-- granulator, after Paavola, El-Hagrasy, Litster and Leiviskä. See
-- docs/models/twin_screw_granulation.md.
local check = require "pbsweep.base.check"
local pb = require "pbsweep"

local AXES = { "solid", "liquid", "gas" }

local PARAMETERS = {
  beta0 = { 2e-3, unit = "1/(m^0.5 s)", about = "aggregation rate constant", min = 0 },
  consolidation_rate = { 0.2, unit = "1/s", about = "rate constant of consolidation", min = 0 },
  min_porosity = { 0.1, about = "porosity at which consolidation stops", min = 0, max = 0.999 },
  residence_time = { 7.5, unit = "s", about = "mean time in all compartments together", min = 0 },
  feed_number = { 2e4, about = "granules in one compartment's volume of feed", min = 0 },
  feed_solid = { 2e-18, unit = "m^3", about = "centre of the feed's solid volume", min = 0 },
  feed_liquid = { 1e-18, unit = "m^3", about = "centre of the feed's liquid volume", min = 0 },
  feed_gas = { 5e-18, unit = "m^3", about = "centre of the feed's gas volume", min = 0 },
  feed_solid_sd = { 1e-18, unit = "m^3", about = "its standard deviation for solid", min = 0 },
  feed_liquid_sd = { 5e-19, unit = "m^3", about = "its standard deviation for liquid", min = 0 },
  feed_gas_sd = { 1e-18, unit = "m^3", about = "its standard deviation for gas", min = 0 },
}

local function feed(p)
  local function weight(x)
    local squares = 0
    for _, axis in ipairs(AXES) do
      squares = squares + ((x[axis] - p["feed_" .. axis]) / p["feed_" .. axis .. "_sd"]) ^ 2
    end
    return math.exp(-squares / 2)
  end
  return pb.psd.weighted { weight = weight, number = p.feed_number }
end

local function kernel(a, b, p)
  return p.beta0 * (a.d + b.d) ^ 2 * math.sqrt(1 / a.d ^ 3 + 1 / b.d ^ 3)
end

local function consolidation(x, p)
  local packing = 1 - p.min_porosity
  local excess = math.max(0, x.liquid + x.gas - p.min_porosity * x.solid / packing)
  return -p.consolidation_rate * x.v / (x.solid * packing) * excess
end

---@param count integer
---@return table[]
local function compartments(count)
  local function conveying(_, p) return count / p.residence_time end
  local list = {}
  for index = 1, count do
    list[index] = {
      name = "compartment_" .. index,
      initial = feed,
      aggregation = { kernel = kernel },
      motion = { gas = consolidation },
      outflow = { rate = conveying, to = index < count and "compartment_" .. index + 1 or nil },
    }
  end
  list[1].feed = { rate = function(p) return conveying(nil, p) end, distribution = feed }
  return list
end

---@param options? { solid_classes?: integer, liquid_classes?: integer, gas_classes?: integer,
---solid_step?: number, liquid_step?: number, gas_step?: number, compartments?: integer }
---@return pb.Model
return function(options)
  options = pb.options(options, {
    solid_classes = 7, liquid_classes = 7, gas_classes = 10,
    solid_step = 2e-18, liquid_step = 1e-18, gas_step = 1e-18,
    compartments = 20,
  })
  local axes, fractions = {}, pb.linspace(0, 1, 21)
  for index, axis in ipairs(AXES) do
    axes[index] =
      { name = axis, step = options[axis .. "_step"], classes = options[axis .. "_classes"] }
  end
  return pb.model {
    name = "twin_screw_granulation",
    about = "aggregation and consolidation of wet granules along a twin screw",
    options = options,
    times = { 0, 3, 7.5, 15 },
    parameters = PARAMETERS,
    grid = pb.grid.tensor(axes),
    compartments = compartments(check.count(options.compartments, "option 'compartments'", 1)),
    integrals = {
      solid = function(x) return x.solid end,
      liquid = function(x) return x.liquid end,
      pores = function(x) return x.liquid + x.gas end,
    },
    marginals = {
      porosity = { function(x) return (x.liquid + x.gas) / x.v end, edges = fractions },
      saturation = { function(x) return x.liquid / (x.liquid + x.gas) end, edges = fractions },
    },
    outputs = {
      solid_volume = { function(_, s) return s.solid end, unit = "m^3", about = "solid held" },
      liquid_volume = { function(_, s) return s.liquid end, unit = "m^3", about = "liquid held" },
      mean_porosity = {
        function(_, s) return s.pores / s.volume end, about = "liquid and gas over all volume",
      },
      mean_saturation = {
        function(_, s) return s.liquid / s.pores end, about = "liquid over liquid and gas",
      },
    },
  }
end
