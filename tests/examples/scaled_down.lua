-- Loaded before an example, this makes each analysis as small as it can be.
local pb = require "pbsweep"

local function ends_only(axes)
  for name, levels in pairs(axes) do
    if type(levels) == "table" and #levels > 2 then axes[name] = { levels[1], levels[#levels] } end
  end
end

local shrink = {
  sweep = ends_only,
  sample = function(spec) spec.samples = 8 end,
  sobol = function(spec) spec.samples = 4 end,
  morris = function(spec) spec.trajectories = 2 end,
  fit = function(spec) spec.samples, spec.starts, spec.bootstrap = 16, 1, 0 end,
  design_space = function(spec)
    ends_only(spec.over)
    spec.samples = spec.vary and 4
  end,
}

for name, reduce in pairs(shrink) do
  local analysis = pb[name]
  pb[name] = function(spec)
    analysis(spec) -- the example must also be valid as it stands
    reduce(spec)
    return analysis(spec)
  end
end
