-- Sobol indices of the parameters that high_shear_screening.lua ranks highest for d43. The start's
-- own size, which d43 simply follows, stays fixed.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.high_shear_breakage(),
  times = { 250, 1800 },
  outputs = { "d43" },
  solver = { rtol = 1e-5 },
  analysis = pb.sobol {
    vary = pb.around(0.5, {
      "breakage_constant", "initial_porosity", "particle_modulus", "liquid_ratio", "min_diameter",
      "contact_angle", "surface_tension", "gap_speed", "half_gap", "binder_viscosity", "tip_speed",
    }),
    samples = 1024,
  },
}
