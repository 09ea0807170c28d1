-- What all analyses share: each is a function from the study's scope to a design.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local ranges = require "pbsweep.study.ranges"

local analysis = {}

---Any further fields are the method's own settings, which go to its `read_settings`.
---@class pb.Design the fields of host/sampling/design.h, with the ranges by name
---@field kind string the name of a method in host/methods
---@field ranges table<string, pb.Range>
---@field samples? integer
---@field seed? integer
---@field rows? number[] row by row, the columns sorted by name
---@field mixing? number[]
---@field group? number instances per sample; default 1

---What a method needs that run.json does not keep. Further fields go to its `read_plan`.
---@class pb.Plan
---@field initials? { distribution?: table }[] one for each problem that it solves
---@field needs_distributions? boolean

---@alias pb.Designer fun(scope: pb.Scope, place: pb.Place): pb.Design, pb.Plan?

---@class pb.Traits
---@field sets_times? boolean the study need give no times
---@field is_listed? boolean it draws no samples, so it may vary any number of parameters
---@field is_summed? boolean its method has a `tally`, so the study need store no instances
---@field scores_distributions? boolean "distribution" may be among the outputs

---@class pb.Analysis
---@field design pb.Designer
---@field traits pb.Traits
---@field place pb.Place
local Analysis = {}

---@param design pb.Designer
---@param traits? pb.Traits
---@return pb.Analysis
function analysis.new(design, traits)
  return setmetatable({ design = design, traits = traits or {}, place = check.here() }, Analysis)
end

---@param value any
---@return boolean
function analysis.is(value) return getmetatable(value) == Analysis end

---@param spec table
---@param owner string
---@return integer
function analysis.seed(spec, owner) return check.count(spec.seed or 1, owner .. "'s seed", 0) end

---Checks a table of numbers by name.
---@param values any
---@param what string
---@return table<string, number>
function analysis.check_values(values, what)
  for name in pairs(check.type(values, "table", what)) do
    if type(name) ~= "string" then
      local message = what .. " takes values by name, with a decimal point: { k = 1.5 }"
      check.fail(message, what:match "%w+$")
    end
  end
  local checked = {}
  for _, name in ipairs(check.sorted_names(values)) do
    checked[name] = check.number(values[name], ("the value of '%s'"):format(name))
  end
  return checked
end

---Checks a table of lists of values by name; a bare number is a list of one.
---@param axes any
---@param what string
---@return table<string, number[]>
function analysis.check_axes(axes, what)
  if type(axes) ~= "table" or #axes > 0 or not next(axes) then
    check.fail(what .. " takes lists of values by name: { k = { 1, 2, 5 } }")
  end
  local checked = {}
  for _, name in ipairs(check.sorted_names(axes)) do
    local values, about = axes[name], ("the values of '%s'"):format(name)
    if type(values) == "number" then values = { values } end
    local is_list = type(values) == "table" and #values > 0
    check.that(is_list, values, about, "a list of numbers, such as pb.linspace(1, 2, 5)")
    checked[name] = {}
    local each = ("each value of '%s'"):format(name)
    for index, value in ipairs(check.list(values, about)) do
      checked[name][index] = check.number(value, each)
    end
  end
  return checked
end

---@param axes table<string, number[]>
---@param scope pb.Scope
---@param place pb.Place
---@return table<string, pb.Range> ranges
---@return number combinations
function analysis.resolve_axes(axes, scope, place)
  local resolved, combinations = {}, 1.0
  for _, name in ipairs(check.sorted_names(axes)) do
    local range = ranges.listed(axes[name], true)
    scope:check_value(name, range.low, place)
    scope:check_value(name, range.high, place)
    resolved[name], scope.overridden[name] = range, true
    combinations = combinations * #axes[name]
  end
  return resolved, combinations
end

---Resolves ranges for sensitivity indices.
---@param vary pb.Vary
---@param scope pb.Scope
---@param place pb.Place
---@return table<string, pb.Range> ranges
---@return integer count
function analysis.resolve_independent(vary, scope, place)
  local resolved = ranges.resolve(vary, scope, place)
  if ranges.mixing(resolved) then
    host.note "sensitivity indices need independent parameters: the fit's correlations are left out"
  end
  return resolved, #check.sorted_names(resolved)
end

---@param cases table<string, number>[]
---@return table<string, number[]> columns with gaps where a case does not name a parameter
function analysis.columns_of(cases)
  local columns = {}
  for index, case in ipairs(cases) do
    for name, value in pairs(case) do
      columns[name] = columns[name] or {}
      columns[name][index] = value
    end
  end
  return columns
end

---Lays out cases row by row, and fills their gaps with nominal values.
---@param columns table<string, number[]>
---@param count integer of cases
---@param scope pb.Scope
---@param resolved table<string, pb.Range> gains a range for each column
---@return number[] rows
function analysis.tabulate(columns, count, scope, resolved)
  for name, values in pairs(columns) do
    scope.overridden[name] = true
    for row = 1, count do
      if not values[row] then
        values[row], scope.overridden[name] = scope.parameters[name].value, false
      end
    end
    resolved[name] = ranges.listed(values, false)
  end
  local names, flat = check.sorted_names(resolved), {}
  for row = 1, count do
    for index, name in ipairs(names) do
      local values = columns[name]
      flat[(row - 1) * #names + index] = values and values[row] or scope.parameters[name].value
    end
  end
  return flat
end

return analysis
