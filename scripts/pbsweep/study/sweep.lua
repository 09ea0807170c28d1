-- pb.sweep: every combination of the listed values.
local analysis = require "pbsweep.study.analysis"

---@param axes table<string, number[]|number>
---@return pb.Analysis
return function(axes)
  axes = analysis.check_axes(axes, "pb.sweep")
  return analysis.new(function(scope, place)
    local resolved, combinations = analysis.resolve_axes(axes, scope, place)
    return { kind = "sweep", ranges = resolved, group = combinations }
  end, { is_listed = true })
end
