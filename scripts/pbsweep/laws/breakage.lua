-- pb.laws.breakage: rates, per second or per stress event. docs/laws.md gives their units.
local define = require "pbsweep.laws.define"
local recorder = require "pbsweep.recorder"

---@type table<string, pb.LawMaker>
local rates = {}

---Defines a law that is `rate` times a shape.
---@param name string
---@param defaults table<string, number|false> of the constants besides `rate`
---@param shape fun(d: number, c: pb.Constants): number
local function rate(name, defaults, shape)
  defaults.rate = false
  rates[name] = define("breakage." .. name, 1, defaults, function(c, x)
    return c.rate * shape(x.d, c)
  end)
end

rate("power", { size = false, exponent = false }, function(d, c)
  return (d / c.size) ^ c.exponent
end)

rate("exponential", { size = false, exponent = 1 }, function(d, c)
  return math.exp(-(c.size / d) ^ c.exponent)
end)

rate("austin", { size = 1e-3, exponent = false, limit = false, decline = false }, function(d, c)
  return (d / c.size) ^ c.exponent / (1 + (d / c.limit) ^ c.decline)
end)

rate("king", { smallest = false, largest = false, exponent = false }, function(d, c)
  if d <= c.smallest then return 0 end
  if d >= c.largest then return 1 end
  return 1 - ((c.largest - d) / (c.largest - c.smallest)) ^ c.exponent
end)

rate("vogel_peukert", { f_mat = false, xw_min = false, energy = false, impacts = 1 }, function(d, c)
  return -recorder.expm1(-c.f_mat * c.impacts * math.max(0, d * c.energy - c.xw_min))
end)

return rates
