-- Two feeders, a blender, a roller compactor and a screen mill under digital control, from an empty
-- start, after Su, Nagy and Rielly. See docs/models/dry_granulation_line.md.
local pb = require "pbsweep"
local milling = require "pbsweep.models.parts.milling"

local parameters = {
  excipient_rate = { 0.004, unit = "kg/s", about = "excipient feeder command", min = 0 },
  api_ratio = { 0.25, about = "active ingredient per excipient", min = 0 },
  feeder_lag = { 10, unit = "s", about = "time constant of both feeders", min = 0 },
  blender_capacity = { 0.6, unit = "kg", about = "blender hold-up at level 1", min = 0 },
  compactor_lag = { 15, unit = "s", about = "residence time of the compactor", min = 0 },
  flake_d50 = { 5e-3, unit = "m", about = "median size of the ribbon flakes", min = 0 },
  flake_shape = { 4, about = "Rosin-Rammler exponent of the flakes", min = 0 },
  f_mat = { 1, unit = "kg/(J m)", about = "ribbon strength parameter", min = 0 },
  xw_min = { 0.01, unit = "J m/kg", about = "size times threshold energy", min = 0 },
  rotor_diameter = { 0.12, unit = "m", about = "diameter of the rotor", min = 0 },
  q_slope = { -5, unit = "1/m", about = "change of the fragment exponent with parent size" },
  cut_size = { 1e-3, unit = "m", about = "size of which half passes the screen", min = 0 },
  cut_sharpness = { 6, about = "sharpness of the cut", min = 0 },
  screen_rate = { 0.5, unit = "1/s", about = "discharge rate of fine particles", min = 0 },
  mill_capacity = { 0.2, unit = "kg", about = "mill hold-up at level 1", min = 0 },
  sample_period = { 5, unit = "s", about = "period of all controllers", min = 0 },
  blender_setpoint = { 0.5, about = "wanted blender level", min = 0 },
  blender_gain = { 0.06, unit = "1/s", about = "gate change per unit level" },
  blender_reset = { 60, unit = "s", about = "integral time of the blender loop", min = 0 },
  gate_max = { 0.05, unit = "1/s", about = "largest blender discharge coefficient", min = 0 },
  mill_setpoint = { 0.5, about = "wanted mill level", min = 0 },
  mill_gain = { 25, unit = "1/s", about = "speed change per unit level" },
  mill_reset = { 20, unit = "s", about = "integral time of the mill loop", min = 0 },
  speed_min = { 10, unit = "1/s", about = "lowest rotor speed", min = 0 },
  speed_max = { 60, unit = "1/s", about = "highest rotor speed", min = 0 },
  feed_step_time = { 600, unit = "s", about = "when the excipient command steps" },
  feed_step = { 0.25, about = "relative change of the excipient command", min = -1 },
  setpoint_step_time = { 1200, unit = "s", about = "when the mill's set-point steps" },
  setpoint_step = { -0.1, about = "added to the mill's set-point" },
}

local mill = {
  name = "mill",
  feed = {
    rate = function(p, s) return s.ribbon / p.compactor_lag end,
    distribution = function(p) return milling.feed(p.flake_d50, p.flake_shape, 1) end,
  },
  breakage = milling.three_modes(
    parameters, function(_, s) return s.speed end, { 2, 0.5, 0.2 }, { 3e-4, 1.5e-4, 6e-5 }),
  outflow = {
    name = "granules",
    rate = function(x, p) return p.screen_rate * milling.passing(x, p) end,
  },
}

local function blend(_, s) return s.excipient + s.api end
local function blender_level(p, s) return blend(p, s) / p.blender_capacity end
local function mill_level(p, s) return s.mill.volume / p.mill_capacity end

local states = {
  excipient_flow = { rate = function(p, s)
    return (p.excipient_rate * (1 + s.feed_change) - s.excipient_flow) / p.feeder_lag
  end },
  api_flow = { rate = function(p, s) return (s.api_command - s.api_flow) / p.feeder_lag end },
  excipient = { rate = function(_, s) return s.excipient_flow - s.gate * s.excipient end },
  api = { rate = function(_, s) return s.api_flow - s.gate * s.api end },
  ribbon = { rate = function(p, s) return s.gate * blend(p, s) - s.ribbon / p.compactor_lag end },
  fed = { rate = function(_, s) return s.excipient_flow + s.api_flow end },
  produced = { rate = function(_, s) return s.granules.volume end },
}

local outputs = milling.add_sizes({
  throughput = { function(_, s) return s.granules.volume end, unit = "kg/s", about = "granules" },
  mass = { function(_, s) return s.mill.volume end, unit = "kg", about = "hold-up of the mill" },
  mill_level = { mill_level, about = "hold-up of the mill over its capacity" },
  blender_level = { blender_level, about = "hold-up of the blender over its capacity" },
  rotor_speed = { "speed", unit = "1/s", about = "revolutions per second" },
  gate = { "gate", unit = "1/s", about = "discharge coefficient of the blender" },
  api_fraction = {
    function(p, s) return blend(p, s) < 1e-12 and 0 or s.api / blend(p, s) end,
    about = "share of active ingredient in the blender",
  },
  line_mass = {
    function(p, s) return blend(p, s) + s.ribbon + s.mill.volume end,
    unit = "kg", about = "hold-up of the whole line",
  },
  product_mass = { "produced", unit = "kg", about = "granules made so far" },
  fed_mass = { "fed", unit = "kg", about = "powder fed so far" },
}, "", "granules")

---@param options? table it has none
---@return pb.Model
return function(options)
  return pb.model {
    name = "dry_granulation_line",
    about = "feeders, blender, roller compactor and screen mill under ratio and PI control",
    options = pb.options(options, {}),
    times = { 0, 60, 120, 300, 600, 900, 1200, 1500, 1800 },
    units = { volume = "kg" },
    parameters = parameters,
    grid = milling.sieves(16e-6),
    compartments = { mill },
    main = "granules",
    inputs = {
      feed_change = pb.input.step { at = "feed_step_time", from = 0, to = "feed_step" },
      level_change = pb.input.step { at = "setpoint_step_time", from = 0, to = "setpoint_step" },
    },
    states = states,
    -- The gains are negated, so that a high level raises the discharge.
    updates = {
      pb.control.ratio {
        moves = "api_command", measure = "excipient_flow", ratio = "api_ratio",
        period = "sample_period",
      },
      pb.control.pi {
        moves = "gate", min = 0, max = "gate_max", period = "sample_period",
        measure = blender_level, setpoint = "blender_setpoint", initial_error = "blender_setpoint",
        gain = function(p) return -p.blender_gain end, reset = "blender_reset",
      },
      pb.control.pi {
        moves = "speed", initial = "speed_min", min = "speed_min", max = "speed_max",
        period = "sample_period", measure = mill_level, initial_error = "mill_setpoint",
        setpoint = function(p, s) return p.mill_setpoint + s.level_change end,
        gain = function(p) return -p.mill_gain end, reset = "mill_reset",
      },
    },
    outputs = outputs,
  }
end
