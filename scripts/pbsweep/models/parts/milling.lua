-- The Vogel-Peukert impact mill that three bundled models share, after Su, Nagy and Rielly. Their
-- balances are linear, so they count kilograms where the engine counts volume.
local pb = require "pbsweep"

local milling = {}

local EMPTY = 1e-12 -- kg or kg/s
local FINES = 64e-6 -- m

---Forty sieves, four to each doubling of size.
---@param lowest number the lowest edge
---@return pb.Grid
function milling.sieves(lowest)
  local edges = {}
  for i = 0, 40 do edges[i + 1] = lowest * 2 ^ (i / 4) end
  return pb.grid.edges(edges)
end

---@param d50 number
---@param shape number
---@param mass number
---@return pb.Distribution
function milling.feed(d50, shape, mass)
  return pb.psd.rosin_rammler { d50 = d50, shape = shape, volume = mass, tails = "renormalise" }
end

---Breakage by impacts at the rotor's tip speed.
---@param spec { speed: fun(p: table, s: table): number, rate: pb.Quantity, impacts: pb.Quantity,
---q: string, fade: string }
---@return table mode
function milling.mode(spec)
  return {
    scheme = "sieve",
    rate = pb.laws.breakage.vogel_peukert {
      rate = spec.rate, impacts = spec.impacts, f_mat = "f_mat", xw_min = "xw_min",
      energy = function(p, s) return (math.pi * p.rotor_diameter * spec.speed(p, s)) ^ 2 / 2 end,
    },
    fragments = pb.laws.fragments.vogel { exponent = spec.q, slope = "q_slope", fade = spec.fade },
  }
end

---Breakage after one, two and three impacts. Adds each mode's parameters to the model's.
---@param parameters table
---@param speed fun(p: table, s: table): number
---@param frequencies number[]
---@param fades number[]
---@return table[] modes
function milling.three_modes(parameters, speed, frequencies, fades)
  local modes = {}
  for k, exponent in ipairs { 4, 2.5, 0.25 } do
    local freq, q, fade = "freq_" .. k, "q_" .. k, "fade_" .. k
    parameters[freq] = { frequencies[k], unit = "1/s", about = "frequency of mode " .. k, min = 0 }
    parameters[q] = { exponent, about = "fragment exponent of mode " .. k }
    parameters[fade] =
      { fades[k], unit = "m", about = "size below which fragments fade in mode " .. k, min = 0 }
    modes[k] = milling.mode { speed = speed, rate = freq, impacts = k, q = q, fade = fade }
  end
  return modes
end

---The fraction of a size that passes the screen or classifier.
---@param x pb.Particle
---@param p table
---@return number
function milling.passing(x, p)
  local odds = (p.cut_size / x.d) ^ p.cut_sharpness
  return odds < 1e30 and odds / (1 + odds) or 1
end

---Adds the size outputs of a population, which are 0 while it is empty.
---@param outputs table
---@param prefix string
---@param population string
---@return table outputs
function milling.add_sizes(outputs, prefix, population)
  outputs.number, outputs.volume, outputs.d32 = false, false, false
  for name, about in pairs {
    d10 = "size below which 10% of the mass lies", d50 = "median size by mass",
    d90 = "size below which 90% of the mass lies", d43 = "mean size by mass",
    span = "(d90 - d10) / d50",
  } do
    outputs[prefix .. name] = {
      function(_, s) return s[population].volume < EMPTY and 0 or s[population][name] end,
      unit = name == "span" and "" or "m", about = population .. ": " .. about,
    }
  end
  return outputs
end

---The parameters of both impact mills.
---@param own table the model's other parameters
---@return table
function milling.impact_parameters(own)
  own.f_mat = { 0.6, unit = "kg/(J m)", about = "material strength parameter", min = 0 }
  own.xw_min = { 0.15, unit = "J m/kg", about = "size times threshold energy", min = 0 }
  own.rotor_speed = { 60, unit = "1/s", about = "revolutions per second", min = 0 }
  own.rotor_diameter = { 0.2, unit = "m", about = "diameter of the rotor", min = 0 }
  own.q_slope = { -20, unit = "1/m", about = "change of the fragment exponent with parent size" }
  own.feed_d50 = { 1.5e-3, unit = "m", about = "median size of the feed", min = 0 }
  own.feed_shape = { 5, about = "Rosin-Rammler exponent of the feed", min = 0 }
  own.initial_mass = { 1, unit = "kg", about = "charge", min = 0 }
  own.cut_size = { 5e-4, unit = "m", about = "size of which half passes; 0 passes none", min = 0 }
  own.cut_sharpness = { 6, about = "sharpness of the cut", min = 0 }
  return own
end

---The charge of both impact mills.
---@param p table
---@return pb.Distribution
function milling.charge(p) return milling.feed(p.feed_d50, p.feed_shape, p.initial_mass) end

---The integrals that `impact_outputs` needs.
milling.integrals = { fine_mass = function(x) return x.d < FINES and x.v or 0 end }

---The outputs of both impact mills: of the chamber, and of the product collected so far.
---@return table
function milling.impact_outputs()
  local outputs = {}
  for prefix, name in pairs { [""] = "chamber", product_ = "product" } do
    milling.add_sizes(outputs, prefix, name)
    outputs[prefix .. "mass"] =
      { function(_, s) return s[name].volume end, unit = "kg", about = name .. ": mass" }
    outputs[prefix .. "fines"] = {
      function(_, s) return s[name].volume < EMPTY and 0 or s[name].fine_mass / s[name].volume end,
      about = name .. ": mass fraction below 64 µm",
    }
  end
  return outputs
end

return milling
