-- What do batch tests at two speeds say about this material? The sieve analyses are synthetic.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.impact_mill(),
  outputs = { "d10", "d50", "d90", "fines" },
  analysis = pb.fit {
    vary = {
      f_mat = pb.loguniform(0.01, 10),
      xw_min = pb.uniform(0, 1),
      freq_3 = pb.loguniform(0.001, 1),
    },
    data = {
      { data = pb.psd.series("data/impact_mill_speed_40.csv", { start = 1 }),
        set = { rotor_speed = 40 } },
      { data = pb.psd.series("data/impact_mill_speed_80.csv", { start = 1 }),
        set = { rotor_speed = 80 } },
    },
  },
}
