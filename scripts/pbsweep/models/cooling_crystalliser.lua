-- A seeded batch crystalliser that is cooled along a ramp, with nucleation, growth or dissolution,
-- agglomeration and breakage. Amounts are per kg of solvent, and the constants are illustrative.
-- See docs/models/cooling_crystalliser.md.
local check = require "pbsweep.base.check"
local pb = require "pbsweep"

local parameters = {
  t_start = { 40, unit = "°C", about = "temperature at the start" },
  t_end = { 20, unit = "°C", about = "temperature after cooling" },
  cooling_time = { 3600, unit = "s", about = "length of the ramp", min = 0 },
  solubility_20 = { 0.11, unit = "kg/kg", about = "solubility at 20 °C", min = 0 },
  solubility_slope = { 0.035, unit = "1/K", about = "rise of ln(solubility) with temperature" },
  saturation = { 1, about = "concentration over solubility at the start", min = 0 },
  density = { 1750, unit = "kg/m^3", about = "density of the crystals", min = 0 },
  seed_mass = { 0.005, unit = "kg/kg", about = "seed load", min = 0 },
  seed_d50 = { 100e-6, unit = "m", about = "median size of the seed", min = 0 },
  seed_sigma = { 0.3, about = "standard deviation of ln(size) in the seed", min = 0 },
  growth_constant = { 1e-6, unit = "m/s", about = "growth rate at supersaturation 1", min = 0 },
  growth_order = { 1.3, about = "order of growth in the supersaturation", min = 0 },
  dissolution_constant = { 4e-6, unit = "m/s", about = "dissolution rate in solvent", min = 0 },
  nucleation_constant = { 1e7, unit = "1/(kg s)", about = "nuclei per kg of crystals", min = 0 },
  nucleation_order = { 2, about = "order of nucleation in the supersaturation", min = 0 },
  primary_constant = { 1e5, unit = "1/(kg s)", about = "nuclei without crystals", min = 0 },
  primary_order = { 5, about = "order of primary nucleation in the supersaturation", min = 0 },
  agglomeration_constant = { 5e6, unit = "kg/m^4", about = "kernel per growth rate", min = 0 },
  breakage_constant = { 2e-4, unit = "1/s", about = "breakage rate of a 1 mm crystal", min = 0 },
}

local function solubility(p, temperature)
  return p.solubility_20 * math.exp(p.solubility_slope * (temperature - 20))
end

-- The solute balance: what is not in the crystals is in solution.
local function concentration(p, s)
  return p.saturation * solubility(p, p.t_start) + p.seed_mass - p.density * s.volume
end

local function growth(p, s)
  return p.growth_constant * math.max(s.supersaturation, 0) ^ p.growth_order
end

---@param options? { classes?: integer, d_min?: number, d_max?: number }
---@return pb.Model
return function(options)
  options = pb.options(options, { classes = 80, d_min = 10e-6, d_max = 2e-3 })
  check.count(options.classes, "option 'classes'", 2)
  check.positive(options.d_min, "option 'd_min'")
  check.that(options.d_max > options.d_min, options.d_max, "option 'd_max'", "above d_min")
  local ratio = (options.d_max / options.d_min) ^ (3 / (options.classes - 1))
  return pb.model {
    name = "cooling_crystalliser",
    about = "a seeded cooling batch with nucleation, growth, agglomeration and breakage",
    options = options,
    units = { volume = "m^3/kg" },
    times = { 0, 900, 1800, 3600, 5400 },
    parameters = parameters,
    grid = pb.grid.geometric { d_min = options.d_min, ratio = ratio, classes = options.classes },
    initial = function(p)
      local gsd = math.exp(p.seed_sigma)
      return pb.psd.lognormal { d50 = p.seed_d50, gsd = gsd, volume = p.seed_mass / p.density }
    end,
    inputs = {
      temperature =
        pb.input.ramp { start = 0, stop = "cooling_time", from = "t_start", to = "t_end" },
      supersaturation =
        function(p, s) return concentration(p, s) / solubility(p, s.temperature) - 1 end,
    },
    growth = { rate = function(_, p, s)
      return growth(p, s) + p.dissolution_constant * math.min(s.supersaturation, 0)
    end },
    nucleation = { rate = function(p, s)
      local crystals, excess = math.max(p.density * s.volume, 0), math.max(s.supersaturation, 0)
      return p.primary_constant * excess ^ p.primary_order
        + p.nucleation_constant * crystals * excess ^ p.nucleation_order
    end },
    -- Crystals that collide stay together only if growth cements them.
    aggregation = { kernel = pb.laws.aggregation.shear {
      rate = function(p, s) return p.agglomeration_constant * growth(p, s) end,
    } },
    breakage = {
      rate = pb.laws.breakage.power { rate = "breakage_constant", size = 1e-3, exponent = 3 },
      fragments = pb.laws.fragments.uniform(),
    },
    outputs = {
      number = { unit = "1/kg" },
      temperature = { "temperature", unit = "°C", about = "of the slurry" },
      concentration = { concentration, unit = "kg/kg", about = "dissolved solute" },
      supersaturation = { "supersaturation", about = "concentration over solubility, less 1" },
      crystal_mass =
        { function(p, s) return p.density * s.volume end, unit = "kg/kg", about = "with the seed" },
    },
  }
end
