local pb = require "pbsweep"
return pb.study { times = { 1, 2 },
  model = pb.model { parameters = { a = { 1, min = 0, max = 9 }, b = 2 }, outputs = { y = "a" } },
  analysis = pb.cases { { a = 1 }, { b = 2 } } }
