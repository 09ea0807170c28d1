-- Fits the rate constant to the fullest sieve at each time, as reported by Xin, Yan, Qing and Long.
-- The apertures assume Tyler sieves. The model is far narrower than the measured product, so this
-- is a poor fit, and shows how one is reported: wide intervals, a warning and a second minimum.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.hot_melt_granulation(),
  outputs = { "d50" },
  analysis = pb.fit {
    vary = { beta0 = pb.loguniform(1e-9, 1e-6) },
    objective = "sieve_chi2",
    data = {
      { time = 30, size = 150e-6, size_upper = 250e-6, retained = 0.28 },
      { time = 60, size = 425e-6, size_upper = 710e-6, retained = 0.21 },
      { time = 90, size = 250e-6, size_upper = 425e-6, retained = 0.22 },
      { time = 120, size = 710e-6, size_upper = 1400e-6, retained = 0.23 },
    },
  },
}
