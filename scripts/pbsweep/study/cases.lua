-- pb.cases: the listed cases, in order. A parameter that a case leaves out keeps its nominal value.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local rows = require "pbsweep.data.rows"

---@param path string
---@param scope pb.Scope
---@return table<string, number[]> columns
---@return integer count
local function read_cases(path, scope)
  local units = {}
  for name, parameter in pairs(scope.parameters) do units[name] = parameter.unit end
  local columns, empty = rows.columns(path, units), 0
  for _, name in ipairs(columns.names) do
    local values = columns.values[name]
    for row = 1, columns.count do
      local objection = values[row] and scope:objection(name, values[row])
      if objection then check.fail(objection, nil, columns.place_of(row)) end
      if not values[row] then empty = empty + 1 end
    end
  end
  if empty > 0 then host.note(("%s: empty cells (%d) take nominal values"):format(path, empty)) end
  return columns.values, columns.count
end

---@param cases table<string, number>[]|string a list, or a file with a column for each parameter
---@return pb.Analysis
return function(cases)
  local path, listed = type(cases) == "string" and host.resolve(cases), {}
  if not path then
    local is_list = type(cases) == "table" and #cases > 0
    check.that(is_list, cases, "pb.cases", "a file's name, or a list like { { k = 1 }, { k = 2 } }")
    for index, case in ipairs(check.list(cases, "pb.cases")) do
      listed[index] = analysis.check_values(case, "each case")
    end
  end
  return analysis.new(function(scope, place)
    for _, case in ipairs(listed) do
      for _, name in ipairs(check.sorted_names(case)) do
        scope:check_value(name, case[name], place)
      end
    end
    local columns, count, resolved = analysis.columns_of(listed), #listed, {}
    if path then columns, count = read_cases(path, scope) end
    local flat = analysis.tabulate(columns, count, scope, resolved)
    return { kind = "cases", ranges = resolved, samples = count, rows = flat }
  end, { is_listed = true })
end
