local pb = require "pbsweep"
return pb.study { times = { 1, 2 },
  model = pb.model { parameters = { a = { 1, min = 0, max = 9 }, b = 2 }, outputs = { y = "a" } },
  analysis = pb.design_space { over = { a = { 1, 2 } }, vary = { b = pb.uniform(1, 2) },
    samples = 4, require = { y = { { 1, 2, time = 1 }, { max = 3, time = { 1, 2 } } } } } }
