-- An impact mill counted in stress events, after Su, Nagy and Rielly: each event breaks, then
-- classifies. See docs/models/impact_mill_events.md.
local pb = require "pbsweep"
local milling = require "pbsweep.models.parts.milling"

---@param options? table it has none
---@return pb.Model
return function(options)
  return pb.model {
    name = "impact_mill_events",
    about = "an impact mill with a classifier; time counts stress events",
    options = pb.options(options, {}),
    discrete = true,
    times = { 0, 1, 2, 5, 10, 20, 30 },
    units = { volume = "kg" },
    parameters = milling.impact_parameters {
      impacts = { 1, about = "mean number of impacts in an event", min = 0 },
      q = { 1.2, about = "fragment exponent" },
      fade = { 5e-5, unit = "m", about = "size below which fragments fade", min = 0 },
    },
    grid = milling.sieves(4e-6),
    compartments = {
      {
        name = "chamber",
        initial = milling.charge,
        breakage = milling.mode {
          speed = function(p) return p.rotor_speed end,
          rate = 1, impacts = "impacts", q = "q", fade = "fade",
        },
        outflow = { rate = milling.passing, to = "product" },
      },
      { name = "product" },
    },
    main = "chamber",
    integrals = milling.integrals,
    outputs = milling.impact_outputs(),
  }
end
