-- The studies of `pbsweep bench`, which cuts each down to what a device solves in a second or two.
local pb = require "pbsweep"

local kind, choice = arg[1], arg[2]

if kind == "model" then
  return pb.study {
    model = pb.models[choice](),
    accuracy = false,
    csv = false,
    analysis = pb.sample { vary = pb.around(0.1), samples = 2 ^ 24 },
  }
end

return pb.study {
  model = pb.models.hot_melt_granulation(),
  times = { 30, 60, 90, 120 },
  outputs = { "d50", "d10", "d90", "span" },
  accuracy = false,
  csv = choice == "csv",
  store = choice ~= "nothing",
  analysis = pb.sobol { vary = pb.around(0.5), samples = 2 ^ 22 },
}
