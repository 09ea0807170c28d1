-- A constant kernel, for which the number of particles is n0 / (1 + b n0 t / 2).
-- Arguments: none, "sobol" SAMPLES, "fit", or "workbook" for a measured start with n0 = 1.5.
local pb = require "pbsweep"

local vary = { b = pb.uniform(0.5, 2), n0 = pb.uniform(1, 3) }
local analysis
if arg[1] == "sobol" then
  analysis = pb.sobol { vary = vary, samples = tonumber(arg[2]) }
elseif arg[1] == "fit" then
  local data = {}
  for i, t in ipairs { 0.5, 1, 2, 4 } do
    data[i] = { time = t, number = 2.5 / (1 + 1.5 * 2.5 * t / 2) }
  end
  analysis = pb.fit { vary = vary, data = data, samples = 8, starts = 1, bootstrap = 40 }
end
local feed = arg[1] == "workbook" and pb.psd.read("sieves.xlsx", { number = 1.5 })

return pb.study {
  model = pb.model {
    name = "coalescence",
    parameters = { b = 1.25, n0 = 2, unused = 1 },
    grid = pb.grid.geometric { d_min = 50e-6, ratio = 2, classes = 16 },
    initial = feed or function(p) return pb.psd.monodisperse { d = 50e-6, number = p.n0 } end,
    aggregation = { kernel = function(_, _, p) return p.b end },
  },
  times = { 0.5, 4 },
  outputs = { "number" },
  distributions = true,
  analysis = analysis,
}
