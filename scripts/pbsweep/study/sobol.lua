-- pb.sobol: variance-based sensitivity indices. `samples` is the base count.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local ranges = require "pbsweep.study.ranges"

---@param count integer
---@return integer
local function power_of_two(count)
  check.limit("instances", count)
  local rounded = 1
  while rounded < count and rounded < 1 << 62 do rounded = 2 * rounded end
  if rounded > count then
    local message = "pb.sobol: %d samples are rounded up to %d, a power of two"
    host.note(message:format(count, rounded))
  end
  return rounded
end

---@param spec { vary: pb.Vary, samples?: integer, seed?: integer, second_order?: boolean }
---@return pb.Analysis
return function(spec)
  check.fields(spec, "pb.sobol", { "vary", "samples", "seed", "second_order" })
  local vary, seed = ranges.check_vary(spec.vary, "pb.sobol"), analysis.seed(spec, "pb.sobol")
  local samples = power_of_two(check.count(spec.samples or 1024, "pb.sobol's samples", 2))
  local second_order = check.type(spec.second_order or false, "boolean", "pb.sobol's second_order")
  return analysis.new(function(scope, place)
    local resolved, count = analysis.resolve_independent(vary, scope, place)
    return {
      kind = "sobol",
      ranges = resolved,
      samples = samples,
      seed = seed,
      second_order = second_order,
      group = (second_order and 2 or 1) * count + 2,
    }
  end, { is_summed = true })
end
