-- pb.psd: size distributions for a start or a feed. Their numbers may depend on parameters.
local check = require "pbsweep.base.check"
local recorder = require "pbsweep.recorder"

---@class pb.Distribution
---@field total number
---@field by_number boolean
---@field renormalise boolean
---@field cumulative? fun(x: pb.Particle): number the volume fraction below x
---@field weight? fun(x: pb.Particle): number the relative number of particles at a pivot
---@field sizes? number[] of a measured curve
---@field passing? number[]
---@field diameter? number of a single size
---@field composition? table<string, number> on a tensor grid: parts by volume, by axis
---@field remark? string what had to be assumed

---@class pb.Total
---@field volume? number default 1
---@field number? number
---@field composition? table<string, number>
---@field tails? "outer"|"renormalise"

local distribution = {}
local Distribution = {}

---@param value any
---@return boolean
function distribution.is(value) return getmetatable(value) == Distribution end

---A recorded value is checked later, for each instance.
---@param value any
---@param what string
---@param least number
---@param inclusive? boolean
---@return number
local function above(value, what, least, inclusive)
  if recorder.recorded(value) then return value end
  check.number(value, what)
  local expected = (inclusive and "at least %g" or "above %g"):format(least)
  return check.that(value > least or (inclusive and value == least), value, what, expected)
end

---@param spec pb.Total
---@param name string
---@param names string[]
---@return pb.Distribution
local function new(spec, name, names)
  local fields = { "volume", "number", "tails", "composition", table.unpack(names) }
  check.fields(spec, "pb.psd." .. name, fields)
  if spec.volume and spec.number then
    check.fail(("pb.psd.%s takes volume or number, not both"):format(name))
  end
  for axis, part in pairs(check.type(spec.composition or {}, "table", "composition")) do
    above(part, ("the composition's '%s'"):format(axis), 0, true)
  end
  return setmetatable({
    composition = spec.composition,
    total = above(spec.number or spec.volume or 1, spec.number and "number" or "volume", 0, true),
    by_number = spec.number ~= nil,
    renormalise = check.choice(spec.tails, "tails", { "outer", "renormalise" }) == "renormalise",
  }, Distribution)
end

---@param spec pb.Total|{ d50: number, gsd: number }
---@return pb.Distribution
function distribution.lognormal(spec)
  local result = new(spec, "lognormal", { "d50", "gsd" })
  local d50 = above(spec.d50, "pb.psd.lognormal's d50", 0)
  local sharpness = 1 / (math.log(above(spec.gsd, "pb.psd.lognormal's gsd", 1)) * math.sqrt(2))
  -- erfc keeps the fine tail accurate, where most of the particles are.
  function result.cumulative(x)
    return recorder.erfc((math.log(d50) - math.log(x.d)) * sharpness) * 0.5
  end
  return result
end

---@param spec pb.Total|{ d50: number, shape: number }
---@return pb.Distribution
function distribution.rosin_rammler(spec)
  local result = new(spec, "rosin_rammler", { "d50", "shape" })
  local d50 = above(spec.d50, "pb.psd.rosin_rammler's d50", 0)
  local shape = above(spec.shape, "pb.psd.rosin_rammler's shape", 0)
  function result.cumulative(x)
    return -recorder.expm1(-math.log(2) * math.exp(shape * (math.log(x.d) - math.log(d50))))
  end
  return result
end

---@param spec pb.Total|{ d: number }
---@return pb.Distribution
function distribution.monodisperse(spec)
  local result = new(spec, "monodisperse", { "d" })
  local d = above(spec.d, "pb.psd.monodisperse's d", 0)
  result.diameter = d
  function result.cumulative(x) return math.log(d) <= math.log(x.d) + 1e-12 and 1 or 0 end
  return result
end

---@param spec pb.Total|{ mean_volume: number }
---@return pb.Distribution
function distribution.exponential(spec)
  local result = new(spec, "exponential", { "mean_volume" })
  local mean = above(spec.mean_volume, "pb.psd.exponential's mean_volume", 0)
  function result.cumulative(x)
    local ratio = x.v / mean
    return -recorder.expm1(-ratio) - ratio * math.exp(-ratio)
  end
  return result
end

---Any shape, from the relative number of particles at each pivot.
---@param spec pb.Total|{ weight: fun(x: pb.Particle): number }
---@return pb.Distribution
function distribution.weighted(spec)
  local result = new(spec, "weighted", { "weight" })
  if spec.composition then check.fail("pb.psd.weighted takes no composition", "composition") end
  result.weight = check.type(spec.weight, "function", "pb.psd.weighted's weight")
  return result
end

---A cumulative curve through points, straight in ln(size).
---@param spec pb.Total|{ sizes: number[], passing: number[] }
---@return pb.Distribution
function distribution.measured(spec)
  local result = new(spec, "measured", { "sizes", "passing" })
  local sizes, passing = check.list(spec.sizes, "sizes"), check.list(spec.passing, "passing")
  local count = #sizes
  if count < 1 or #passing ~= count then
    check.fail "pb.psd.measured needs as many fractions passing as sizes"
  end
  for i = 1, count do
    above(sizes[i], "each of the rising sizes", sizes[i - 1] or 0)
    above(passing[i], "each fraction passing", (passing[i - 1] or 0) - 1e-9, true)
    check.that(passing[i] <= 1 + 1e-9, passing[i], "each fraction passing", "at most 1")
  end
  result.sizes, result.passing = sizes, passing
  -- Nothing was measured in the pan or above the top size. The outer classes of the grid could be
  -- decades away, so that material is kept near the data instead.
  local pan, oversize = passing[1], 1 - passing[count]
  local reach = count > 1 and sizes[count] / sizes[count - 1] or 2
  local remarks = {}
  if pan > 1e-3 then
    remarks[1] =
      ("the %.3g%% below %.4g µm is spread evenly down to size 0"):format(100 * pan, 1e6 * sizes[1])
  end
  if oversize > 1e-3 then
    remarks[#remarks + 1] = ("the %.3g%% above %.4g µm is spread up to %.4g µm"):format(
      100 * oversize, 1e6 * sizes[count], 1e6 * sizes[count] * reach)
  end
  result.remark = remarks[1] and "in the measured distribution, " .. table.concat(remarks, ", and ")

  function result.cumulative(x)
    local log_size = math.log(x.d)
    local sum = pan * math.min(x.d / sizes[1], 1)
    for i = 1, count do
      local share = i < count and passing[i + 1] - passing[i] or oversize
      if share > 0 then
        local width = math.log(i < count and sizes[i + 1] / sizes[i] or reach)
        sum = sum + share * math.min(math.max((log_size - math.log(sizes[i])) / width, 0), 1)
      end
    end
    return sum
  end
  return result
end

return distribution
