-- pb.laws.aggregation: kernels. docs/laws.md gives their units.
local define = require "pbsweep.laws.define"

---@type table<string, pb.LawMaker>
local kernels = {}

---Defines a kernel that is `rate` times a shape.
---@param name string
---@param shape fun(a: pb.Particle, b: pb.Particle, c: pb.Constants): number
---@param defaults? table<string, number|false> of the constants besides `rate`
local function kernel(name, shape, defaults)
  defaults = defaults or {}
  defaults.rate = false
  kernels[name] = define("aggregation." .. name, 2, defaults, function(c, a, b)
    return c.rate * shape(a, b, c)
  end)
end

kernel("constant", function() return 1 end)
kernel("sum", function(a, b) return a.v + b.v end)
kernel("product", function(a, b) return a.v * b.v end)
kernel("brownian", function(a, b) return (a.d + b.d) * (1 / a.d + 1 / b.d) end)
kernel("shear", function(a, b) return (a.d + b.d) ^ 3 end)
kernel("gravitational", function(a, b) return (a.d + b.d) ^ 3 * math.abs(a.d - b.d) end)
kernel("eke", function(a, b) return (a.d + b.d) ^ 2 * math.sqrt(1 / a.d ^ 3 + 1 / b.d ^ 3) end)
kernel("thompson", function(a, b) return (a.v - b.v) ^ 2 / (a.v + b.v) end)

kernel("kapur", function(a, b, c)
  return (a.v + b.v) ^ c.sum_exponent / (a.v * b.v) ^ c.product_exponent
end, { sum_exponent = false, product_exponent = false })

kernel("coulaloglou_tavlarides", function(a, b, c)
  local damping = 1 + c.holdup
  local collisions = (a.d + b.d) ^ 2 * math.sqrt(a.d ^ (2 / 3) + b.d ^ (2 / 3))
  local film = c.drainage * c.viscosity * c.density * c.dissipation / (c.tension ^ 2 * damping ^ 3)
  local efficiency = math.exp(-film * (a.d * b.d / (a.d + b.d)) ^ 4)
  return c.dissipation ^ (1 / 3) / damping * collisions * efficiency
end, {
  drainage = false, dissipation = false, viscosity = false, density = false, tension = false,
  holdup = 0,
})

return kernels
