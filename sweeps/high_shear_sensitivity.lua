-- The dynamic sensitivity study of Ramachandran et al. (2009): how much does the distribution of
-- solid volume move when each of 23 parameters changes by ±50%?
local pb = require "pbsweep"

return pb.study {
  model = pb.models.high_shear_breakage(),
  times = { 1, 10, 40, 80, 250, 500, 800, 1000, 1500, 1800 },
  outputs = { "distribution" },
  -- At 1 s the third generation of fragments is 2e-10 of all granules, and counts in full.
  solver = { rtol = 1e-8, atol = 1e-18 },
  analysis = pb.one_at_a_time {
    vary = pb.around(0.5, {
      "breakage_constant", "solid_surface_energy", "surface_tension", "binder_viscosity",
      "contact_angle", "solid_density", "liquid_density", "air_viscosity",
      "particle_modulus", "wall_modulus", "impeller_modulus",
      "particle_poisson", "wall_poisson", "impeller_poisson",
      "particle_restitution", "wall_restitution", "impeller_restitution",
      "circularity", "drag_coefficient", "seed_area", "wall_area", "impeller_area", "gap_speed",
    }),
  },
}
