-- The case of peers/dyssol.py. Dyssol's top class is open, and this one is closed.
local pb = require "pbsweep"

local step = 1e-12

local function mid_diameter_weight(x)
  local class = math.floor(x.v / step + 0.5)
  return ((class - 1) ^ (1 / 3) + class ^ (1 / 3)) ^ 3
end

return pb.model {
  name = "uniform_eke",
  parameters = { beta0 = 4e-6 },
  grid = pb.grid.uniform { v_step = step, classes = 32 },
  initial = pb.psd.monodisperse { d = (6 / math.pi * step) ^ (1 / 3), number = 1e6 },
  aggregation = {
    kernel = function(a, b, p)
      return p.beta0 * (a.v ^ (1 / 3) + b.v ^ (1 / 3)) ^ 2 * math.sqrt(1 / a.v + 1 / b.v)
    end,
  },
  integrals = {
    weight = mid_diameter_weight,
    first_weight = function(x) return x.v < 1.5 * step and mid_diameter_weight(x) or 0 end,
  },
  outputs = { first_class = function(p, s) return s.first_weight / s.weight end },
}
