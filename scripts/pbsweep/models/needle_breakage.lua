-- Needle-shaped crystals that snap as a piston compacts their bed, after Grof, Schoellhammer,
-- Rajniak and Štěpánek. Time is the compaction, sizes are lengths, and amounts are per kg.
-- See docs/models/needle_breakage.md.
local pb = require "pbsweep"

---The compaction, held short of where the Kawakita pressure diverges.
local function capped(p, s) return math.min(s.t, 0.95 * p.kawakita_a) end

---The work done per unit of compaction.
local function intensity(p, s)
  local a, z = p.kawakita_a, capped(p, s)
  return (2 * a * z - z ^ 2) / (a - z) ^ 2
end

local function energy(p, s)
  local z = capped(p, s)
  return z ^ 2 / (p.kawakita_a - z) + (s.t - z) * intensity(p, s)
end

local function pressure(p, s)
  return capped(p, s) / (p.kawakita_b * (p.kawakita_a - capped(p, s)))
end

---@param options? { classes?: integer, monomer_length?: number }
---@return pb.Model
return function(options)
  options = pb.options(options, { classes = 100, monomer_length = 1e-5 })
  local side = options.monomer_length
  return pb.model {
    name = "needle_breakage",
    about = "needles that snap in two as a piston compacts their bed; time is the compaction",
    options = options,
    times = { 0, 0.1, 0.2, 0.3 },
    units = { time = "", volume = "m^3/kg" },
    parameters = {
      k0 = { 10, about = "breakage constant", min = 0 },
      gamma = { 2, about = "breakage exponent" },
      daughter_span = { 0.15, about = "spread of the relative break position", min = 0.02 },
      l0 = { 5e-4, unit = "m", about = "reference length", min = 0 },
      kawakita_a = { 0.65, about = "initial porosity of the bed", min = 0, max = 1 },
      kawakita_b = { 1e-6, unit = "1/Pa", about = "compressibility of the bed", min = 0 },
      feed_d50 = { 4e-4, unit = "m", about = "median length of the feed", min = 0 },
      feed_sigma = { 0.3, about = "standard deviation of ln(length) in the feed", min = 0 },
      density = { 1300, unit = "kg/m^3", about = "density of the solid", min = 0 },
    },
    grid = pb.grid.uniform {
      d_step = side, classes = options.classes, cross_section = side ^ 2, exact = true,
    },
    initial = function(p)
      local gsd = math.exp(p.feed_sigma)
      return pb.psd.lognormal { d50 = p.feed_d50, gsd = gsd, volume = 1 / p.density }
    end,
    breakage = {
      rate = function(x, p, s) return intensity(p, s) * (p.k0 * (x.d / p.l0) ^ p.gamma) end,
      daughters = function(x, parent, p)
        return math.exp((x.d / parent.d - 0.5) ^ 2 * (-0.5 / p.daughter_span ^ 2))
      end,
    },
    outputs = {
      number = { unit = "1/kg" },
      energy = { energy, about = "work done on the bed, without dimension" },
      pressure = { pressure, unit = "Pa", about = "pressure on the piston, by Kawakita's law" },
    },
  }
end
