-- pb.morris: screening by elementary effects.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local ranges = require "pbsweep.study.ranges"

---@param spec { vary: pb.Vary, trajectories?: integer, seed?: integer }
---@return pb.Analysis
return function(spec)
  check.fields(spec, "pb.morris", { "vary", "trajectories", "seed" })
  local vary, seed = ranges.check_vary(spec.vary, "pb.morris"), analysis.seed(spec, "pb.morris")
  local trajectories = check.count(spec.trajectories or 32, "pb.morris' trajectories", 2)
  return analysis.new(function(scope, place)
    local resolved, count = analysis.resolve_independent(vary, scope, place)
    return {
      kind = "morris",
      ranges = resolved,
      samples = trajectories,
      seed = seed,
      group = count + 1,
    }
  end, { is_summed = true })
end
