-- Breakage and loss of gas among the granules of a high-shear mixer, after Ramachandran, Immanuel,
-- Stepanek, Litster and Doyle (2009). See docs/models/high_shear_breakage.md.
local check = require "pbsweep.base.check"
local pb = require "pbsweep"

local pi, sin, cos, min, max = math.pi, math.sin, math.cos, math.min, math.max
local SEED_VOLUME = pi / 6 * 549e-6 ^ 3
local HALF_SIZE = 2 ^ (-1 / 3)

---@param value number
---@param unit string
---@param about string
---@return table
local function positive(value, unit, about)
  return { value, unit = unit, about = about, min = 0 }
end

local PARAMETERS = {
  breakage_constant = positive(2.664e-10, "1/s", "rate at a stress equal to the strength"),
  solid_surface_energy = positive(0.0448, "N/m", "surface energy of the solid"),
  surface_tension = positive(0.0728, "N/m", "surface tension of the binder"),
  binder_viscosity = positive(1e-3, "Pa s", "viscosity of the binder"),
  contact_angle = positive(0.754, "rad", "of the binder on the solid; used up to pi/2"),
  solid_density = positive(2720, "kg/m^3", "density of the solid"),
  liquid_density = positive(1000, "kg/m^3", "density of the binder"),
  air_viscosity = positive(1.85e-5, "Pa s", "viscosity of the air"),
  air_density = positive(1.2, "kg/m^3", "density of the air"),
  particle_modulus = positive(4.5e10, "Pa", "Young's modulus of a granule"),
  wall_modulus = positive(7e10, "Pa", "Young's modulus of the wall"),
  impeller_modulus = positive(2e11, "Pa", "Young's modulus of the impeller"),
  particle_poisson = positive(0.22, "", "Poisson's ratio of a granule; used up to 0.5"),
  wall_poisson = positive(0.17, "", "Poisson's ratio of the wall; used up to 0.5"),
  impeller_poisson = positive(0.30, "", "Poisson's ratio of the impeller; used up to 0.5"),
  particle_restitution = positive(0.6, "", "restitution between granules; used up to 1"),
  wall_restitution = positive(0.5, "", "restitution at the wall; used up to 1"),
  impeller_restitution = positive(0.8, "", "restitution at the impeller; used up to 1"),
  circularity = positive(1, "", "circularity of a granule; used up to 1"),
  drag_coefficient = positive(0.47, "", "drag coefficient of a granule in air"),
  seed_area = positive(0.202, "m^2", "surface of all granules at the start"),
  wall_area = positive(0.613, "m^2", "surface of the wall"),
  impeller_area = positive(0.306, "m^2", "surface of the impeller"),
  min_diameter = positive(246e-6, "m", "a granule whose halves would be smaller does not break"),
  gap_speed = positive(0.05, "m/s", "speed at which a liquid bridge is stretched"),
  half_gap = positive(2e-7, "m", "half the closest approach across a bridge"),
  tip_speed = positive(5.24, "m/s", "speed of the impeller's tip"),
  speed_ratio = positive(0.1, "", "speed of a granule over that of the tip"),
  initial_diameter = positive(549e-6, "m", "size of the granules at the start"),
  initial_porosity = positive(0.3, "", "their liquid and gas over their volume"),
  liquid_ratio = positive(0.25, "", "their liquid over their solid, by volume"),
  consolidation_rate = positive(5e-5, "1/s", "rate constant of consolidation"),
  min_porosity = positive(0.2, "", "porosity at which consolidation stops"),
  shear_rate = positive(52.4, "1/s", "shear rate, for the two empirical kernels"),
  power_coefficient = positive(0.04463, "m^-power_exponent", "factor of the empirical kernel"),
  power_exponent = positive(1, "", "power of the radius in the empirical kernel"),
  critical_acceleration = positive(7.595, "m/s^2", "constant of the semi-empirical kernel"),
}

---The shares of solid, liquid and gas in a granule at the start.
local function composition(p)
  local solid = 1 - p.initial_porosity
  local liquid = min(p.liquid_ratio * solid, p.initial_porosity)
  return { solid = solid, liquid = liquid, gas = p.initial_porosity - liquid }
end

---@return pb.Particle
local function nominal_granule(p)
  local x, shares = { d = p.initial_diameter, v = pi / 6 * p.initial_diameter ^ 3 }, composition(p)
  x.solid, x.liquid, x.gas = shares.solid * x.v, shares.liquid * x.v, shares.gas * x.v
  return x
end

---The Hertz stress against a body is this times (mass / radius^3)^(1/5), both reduced. So the
---overlap, time and force here are those of unit mass and radius.
---@param body "particle"|"wall"|"impeller"
local function impact(p, body, speed)
  local function give(name)
    return (1 - min(p[name .. "_poisson"], 0.5) ^ 2) / p[name .. "_modulus"]
  end
  local compliance = give "particle" + give(body)
  local overlap = (15 / 16 * speed ^ 2 * compliance) ^ 0.4
  local time = 2.94 * overlap / speed
  local damping = -2 * math.log(pb.clamp(p[body .. "_restitution"], 0.001, 1))
  local force = (pi / time) ^ 2 * overlap + damping * speed / time
  return force / (pi * (0.75 * force * compliance) ^ (2 / 3))
end

local function external_stress(x, p, s)
  local radius, mass = x.d / 2, p.solid_density * x.solid + p.liquid_density * x.liquid
  local partner = 3 * s.volume / s.area
  local density = (p.solid_density * s.solid + p.liquid_density * s.liquid) / s.volume
  local partner_mass = 4 / 3 * pi * partner ^ 3 * density
  local reduced = (1 / radius + 1 / partner) ^ 3 / (1 / mass + 1 / partner_mass)
  local speed = p.speed_ratio * p.tip_speed
  local on_granules = s.area * impact(p, "particle", 2 * speed) * math.exp(0.2 * math.log(reduced))
  local on_steel = (mass / radius ^ 3) ^ 0.2 * (p.wall_area * impact(p, "wall", speed)
    + p.impeller_area * impact(p, "impeller", speed + p.tip_speed))
  local in_air = max(1.5 * p.air_viscosity * p.tip_speed / radius,
    p.air_density * p.drag_coefficient * p.tip_speed ^ 2 / 8)
  return (on_granules + on_steel) / (s.area + (p.wall_area + p.impeller_area)) + in_air
end

---The volume of a toroidal bridge between two unit spheres, at a half-filling angle.
local function bridge_volume(filling, angle, gap)
  local psi, y, cap = pi / 2 - filling - angle, sin(filling), 1 - cos(filling)
  -- Those of psi, by the addition theorems: half as many sines in the bisection.
  local sine = cos(filling) * cos(angle) - y * sin(angle)
  local cosine, height = y * cos(angle) + cos(filling) * sin(angle), gap + cap
  local f1 = (psi - sine * cosine) / (2 * sine ^ 2)
  local f2 = (sine - sine ^ 3 / 3 - psi * cosine) / sine ^ 3
  if math.abs(psi) < 0.01 then f1, f2 = psi / 3 + 2 * psi ^ 3 / 45, 2 * psi ^ 2 / 15 end
  return 2 * pi
    * (y ^ 2 * height - 2 * y * height ^ 2 * f1 + height ^ 3 * f2 - cap ^ 2 * (1 - cap / 3))
end

---The capillary, viscous and frictional forces between two spheres of radius r.
local function bridge_force(r, liquid, p)
  local angle, gap, held = min(p.contact_angle, pi / 2), p.half_gap / r, liquid / r ^ 3
  local filling =
    pb.bisect(function(trial) return bridge_volume(trial, angle, gap) - held end, 0, pi / 2, 48)
  local psi, y, height = pi / 2 - filling - angle, sin(filling), gap + 1 - cos(filling)
  local neck = y - height * math.tan(psi / 2)
  local capillary = pi * p.surface_tension * r * max(neck * (1 + neck * sin(psi) / height), 0)
  local viscous = 1.5 * pi * p.binder_viscosity * r ^ 2 * p.gap_speed / p.half_gap
  local rupture = min(p.circularity, 1) * (1 + angle / 2) * pb.cbrt(liquid)
  return capillary + viscous + p.surface_tension * (1 + cos(angle)) * pi * (r * y) ^ 2 / rupture
end

local function strength(x, p)
  local radius = x.d / 2
  local r = radius * HALF_SIZE
  local cohesion = 8 * pi * p.solid_surface_energy * (r / 4) ^ 2 / x.v
  if x.liquid <= 0 then return cohesion end
  return cohesion + x.liquid / (x.liquid + x.gas) * bridge_force(r, x.liquid, p) / (pi * radius ^ 2)
end

local KERNELS = {}

function KERNELS.mechanistic(x, p, s)
  local load = external_stress(x, p, s) / strength(x, p)
  return load < 1 and 0 or p.breakage_constant * load
end

function KERNELS.empirical(x, p)
  return p.power_coefficient * p.shear_rate * (x.d / 2) ^ p.power_exponent
end

function KERNELS.semi_empirical(x, p)
  local barrier = p.critical_acceleration / (p.shear_rate ^ 2 * x.d / 2)
  return math.sqrt(4 / (15 * pi)) * p.shear_rate * math.exp(-barrier)
end

local FRAGMENTS = {
  halves = function(x, parent) return x.v < parent.v / 2 and 0 or 1 end,
  uniform = function(x, parent) return (x.v / parent.v) ^ 2 end,
}

local function consolidation(x, p)
  local excess = max((x.liquid + x.gas) / x.v - p.min_porosity, 0)
  return -p.consolidation_rate * x.v ^ 2 / x.solid * excess
end

---@param rate function
---@return table<string, table>
local function outputs(rate)
  local function output(unit, about, law) return { law, unit = unit, about = about } end
  return {
    d10_mean = output("m", "mean size by number", function(_, s) return s.length / s.number end),
    solid_volume = output("m^3", "all the solid", function(_, s) return s.solid end),
    liquid_volume = output("m^3", "all the liquid", function(_, s) return s.liquid end),
    mean_porosity =
      output("", "liquid and gas over all volume", function(_, s) return s.pores / s.volume end),
    mean_binder_fraction =
      output("", "liquid over all volume", function(_, s) return s.liquid / s.volume end),
    nominal_rate = output("1/s", "breakage rate of a granule like those at the start",
      function(p, s) return rate(nominal_granule(p), p, s) end),
    particle_probability = output("", "chance that a collision is with another granule",
      function(p, s) return s.area / (s.area + p.wall_area + p.impeller_area) end),
  }
end

---@param options? { kernel?: "mechanistic"|"empirical"|"semi_empirical",
---fragments?: "halves"|"uniform" }
---@return pb.Model
return function(options)
  options = pb.options(options, { kernel = "mechanistic", fragments = "halves" })
  check.choice(options.kernel, "option 'kernel'", check.sorted_names(KERNELS))
  check.choice(options.fragments, "option 'fragments'", check.sorted_names(FRAGMENTS))
  local function rate(x, p, s)
    if x.d * HALF_SIZE < p.min_diameter then return 0 end
    return KERNELS[options.kernel](x, p, s)
  end
  local fractions = pb.linspace(0, 1, 21)
  return pb.model {
    name = "high_shear_breakage",
    about = "breakage and consolidation of wet granules in a batch high-shear mixer",
    options = options,
    times = { 0, 250, 500, 800, 1000, 1500, 1800 },
    parameters = PARAMETERS,
    grid = pb.grid.tensor {
      { name = "solid", first = 0.7 * SEED_VOLUME / 128, ratio = 2, classes = 11 },
      { name = "liquid", first = 0.175 * SEED_VOLUME / 64, ratio = 2, classes = 11, zero = true },
      { name = "gas", first = 0.125 * SEED_VOLUME / 64, ratio = 2, classes = 12, zero = true },
    },
    initial = function(p)
      local number = p.seed_area / (pi * p.initial_diameter ^ 2)
      return pb.psd.monodisperse {
        d = p.initial_diameter, composition = composition(p), number = number,
      }
    end,
    breakage = { rate = rate, fragments = FRAGMENTS[options.fragments] },
    motion = { gas = consolidation },
    integrals = {
      length = function(x) return x.d end,
      area = function(x) return pi * x.d ^ 2 end,
      solid = function(x) return x.solid end,
      liquid = function(x) return x.liquid end,
      pores = function(x) return x.liquid + x.gas end,
    },
    marginals = {
      porosity = { function(x) return (x.liquid + x.gas) / x.v end, edges = fractions },
      saturation = {
        function(x) return x.liquid > 0 and x.liquid / (x.liquid + x.gas) or 0 end,
        edges = fractions,
      },
    },
    outputs = outputs(rate),
  }
end
