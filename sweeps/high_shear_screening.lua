-- Which of all the high-shear model's parameters matter? Morris screening varies them together by
-- ±50%, the assumed ones too. high_shear_sobol.lua then weighs those that it finds.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.high_shear_breakage(),
  times = { 250, 1800 },
  outputs = { "d43", "mean_porosity" },
  analysis = pb.morris { vary = pb.around(0.5), trajectories = 64 },
}
