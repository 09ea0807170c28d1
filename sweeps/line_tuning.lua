-- How should the mill's level controller be tuned? Its set-point drops from 0.5 to 0.4 at 1200 s.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.dry_granulation_line(),
  times = { 1200, 1215, 1230, 1260, 1290, 1320, 1380 },
  outputs = { "mill_level", "rotor_speed", "d50" },
  analysis = pb.sweep {
    mill_gain = pb.geomspace(5, 100, 16),
    mill_reset = pb.geomspace(5, 100, 16),
  },
}
