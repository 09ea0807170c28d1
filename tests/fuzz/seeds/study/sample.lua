local pb = require "pbsweep"
return pb.study { times = { 1, 2 },
  model = pb.model { parameters = { a = { 1, min = 0, max = 9 }, b = 2 }, outputs = { y = "a" } },
  analysis = pb.sample { vary = pb.around(0.5, { "a" }), samples = 4, method = "lhs" } }
