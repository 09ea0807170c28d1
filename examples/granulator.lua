-- The study that the examples beside it load: the size of hot-melt granules over two minutes.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.hot_melt_granulation(),
  times = { 30, 60, 90, 120 },
  outputs = { "d50" },
}
