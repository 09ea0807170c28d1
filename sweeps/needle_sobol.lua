-- Which parameters govern the length of needles after compaction? Each varies by ±50%.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.needle_breakage(),
  times = { 0.1, 0.2, 0.3 },
  outputs = { "d50", "span" },
  analysis = pb.sobol {
    vary = pb.around(0.5, {
      "daughter_span", "feed_d50", "feed_sigma", "gamma", "k0", "kawakita_a",
    }),
    samples = 2048,
  },
}
