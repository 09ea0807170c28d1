-- What sets the size and porosity at a twin screw's outlet? Four parameters vary by ±50%.
-- The paper's grid is small, so expect a warning that volume reaches its upper faces.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.twin_screw_granulation(),
  times = { 5, 15 },
  outputs = { "d50", "span", "mean_porosity", "mean_saturation" },
  solver = { rtol = 1e-5 },
  analysis = pb.sobol {
    vary = pb.around(0.5, { "beta0", "consolidation_rate", "min_porosity", "residence_time" }),
    samples = 128,
  },
}
