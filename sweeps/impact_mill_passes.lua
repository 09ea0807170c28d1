-- How much has passed the classifier after each stress event, and how fine is it?
local pb = require "pbsweep"

return pb.study {
  model = pb.models.impact_mill_events(),
  times = { 1, 2, 5, 10, 20, 30 },
  outputs = { "product_mass", "product_d50", "product_fines" },
  analysis = pb.sweep {
    cut_size = { 300e-6, 500e-6, 700e-6 },
    rotor_speed = pb.linspace(30, 90, 13),
  },
}
