-- An impact mill in time, with three modes of breakage, after Su, Nagy and Rielly. It is a closed
-- batch unless `screen_rate` or `feed_rate` is set. See docs/models/impact_mill.md.
local pb = require "pbsweep"
local milling = require "pbsweep.models.parts.milling"

---@param options? table it has none
---@return pb.Model
return function(options)
  local parameters = milling.impact_parameters {
    screen_rate = { 0, unit = "1/s", about = "discharge rate of fine particles", min = 0 },
    feed_rate = { 0, unit = "kg/s", about = "continuous feed", min = 0 },
  }
  local function speed(p) return p.rotor_speed end
  local modes = milling.three_modes(parameters, speed, { 0.6, 0.15, 0.06 }, { 1e-4, 5e-5, 2e-5 })
  return pb.model {
    name = "impact_mill",
    about = "a batch or continuous impact mill with a screen, and three modes of breakage",
    options = pb.options(options, {}),
    times = { 0, 5, 10, 30, 60 },
    units = { volume = "kg" },
    parameters = parameters,
    grid = milling.sieves(4e-6),
    compartments = {
      {
        name = "chamber",
        initial = milling.charge,
        feed = {
          rate = "feed_rate",
          distribution = function(p) return milling.feed(p.feed_d50, p.feed_shape, 1) end,
        },
        breakage = modes,
        outflow = {
          rate = function(x, p) return p.screen_rate * milling.passing(x, p) end,
          to = "product",
        },
      },
      { name = "product" },
    },
    main = "chamber",
    integrals = milling.integrals,
    outputs = milling.impact_outputs(),
  }
end
