-- pb.one_at_a_time: each parameter at both ends of its range, the others nominal.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local ranges = require "pbsweep.study.ranges"

---@param spec { vary: pb.Vary }
---@return pb.Analysis
return function(spec)
  check.fields(spec, "pb.one_at_a_time", { "vary" })
  local vary = ranges.check_vary(spec.vary, "pb.one_at_a_time")
  return analysis.new(function(scope, place)
    local resolved, count = analysis.resolve_independent(vary, scope, place)
    local nominal = {}
    for index, name in ipairs(check.sorted_names(resolved)) do
      nominal[index], scope.overridden[name] = scope.parameters[name].value, false
      if nominal[index] == 0 then
        host.warn(("%s has no scaled sensitivity, as its nominal value is 0"):format(name))
      end
    end
    return { kind = "one_at_a_time", ranges = resolved, rows = nominal, group = 2 * count + 1 }
  end, { scores_distributions = true })
end
