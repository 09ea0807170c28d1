-- pb.sample: a space-filling sample, with the mean and quantiles of each output.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local ranges = require "pbsweep.study.ranges"

---@param spec { vary: pb.Vary, samples?: integer, method?: "sobol"|"lhs", seed?: integer }
---@return pb.Analysis
return function(spec)
  check.fields(spec, "pb.sample", { "vary", "samples", "method", "seed" })
  local vary, seed = ranges.check_vary(spec.vary, "pb.sample"), analysis.seed(spec, "pb.sample")
  local samples = check.count(spec.samples or 1024, "pb.sample's samples", 1)
  local is_latin = check.choice(spec.method, "pb.sample's method", { "sobol", "lhs" }) == "lhs"
  return analysis.new(function(scope, place)
    local resolved = ranges.resolve(vary, scope, place)
    return {
      kind = is_latin and "lhs" or "sample",
      ranges = resolved,
      samples = samples,
      seed = seed,
      mixing = ranges.mixing(resolved),
    }
  end, { is_summed = true })
end
