local pb = require "pbsweep"
local curve = pb.psd.measured { sizes = { 1e-5, 4e-5 }, passing = { 0, 1 } }
return pb.study { model = pb.models.hot_melt_granulation { classes = 8 }, analysis = pb.fit {
  vary = { beta0 = pb.loguniform(1e-9, 1e-8) }, objective = "log", weights = { d50 = 2 },
  samples = 4, starts = 2, bootstrap = 40,
  data = {
    { { time = 1, d50 = 1e-4, density = 900, weight = 2 }, { time = 2, distribution = curve } },
    { set = { density = 1000 }, initial = curve, weight = 2, population = "", data = {
      { time = 1, size = { 0, 3e-5 }, retained = { 0.5, 0.5 } },
      { time = 2, size = 2e-5, size_upper = 3e-5, count = 9 } } } } } }
