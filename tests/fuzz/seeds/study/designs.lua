local pb = require "pbsweep"
local model = pb.model {
  parameters = { a = { 1, unit = "m", min = 0, max = 9 }, b = 2 }, outputs = { y = "a" } }
local plan = require("pbsweep.study").plan
for _, analysis in ipairs {
  pb.sweep { a = { 1, 2 }, b = pb.geomspace(1, 4, 3) },
  pb.cases { { a = 1 }, { b = 2 } },
  pb.sample { vary = pb.around(0.5, { "a" }), samples = 4, method = "lhs" },
  pb.morris { vary = { a = pb.loguniform(1, 2) }, trajectories = 2 },
} do plan(pb.study { model = model, analysis = analysis }, "", {}) end
return pb.study { model = model, times = { 1, 2 }, analysis = pb.design_space {
  over = { a = { 1, 2 } }, vary = { b = pb.uniform(1, 2) }, samples = 4,
  require = { y = { { 1, 2, time = 1 }, { max = 3, time = { 1, 2 } } } } } }
