local pb = require "pbsweep"
return pb.study {
  model = pb.models.hot_melt_granulation { classes = 8 },
  set = { density = 1500 }, times = pb.linspace(0, 60, 3), outputs = { "d50", "span" },
  initial = pb.psd.measured { sizes = { 1e-5, 4e-5 }, passing = { 0, 1 } },
  solver = { rtol = 1e-6, atol = 1e-8, max_steps = 100 }, distributions = true,
  analysis = pb.sobol { samples = 8, seed = 3, vary = {
    beta0 = pb.lognormal { median = 1e-9, gsd = 2 }, density = pb.triangular(1, 2, 3),
    feed_d50 = pb.normal { mean = 1e-4, sd = 1e-5 }, feed_sigma = pb.around(0.5) } },
}
