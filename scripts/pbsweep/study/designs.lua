-- Sweeps, listed cases, samples and the sensitivity analyses.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local ranges = require "pbsweep.study.ranges"
local rows = require "pbsweep.data.rows"

local designs = {}

---Every combination of the listed values.
---@param axes table<string, number[]|number>
---@return pb.Analysis
function designs.sweep(axes)
  axes = analysis.check_axes(axes, "pb.sweep")
  return analysis.new(function(scope, place)
    local resolved, combinations = analysis.resolve_axes(axes, scope, place)
    return { kind = "sweep", ranges = resolved, group = combinations }
  end)
end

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

---The listed cases, in order. A parameter that a case leaves out keeps its nominal value.
---@param cases table<string, number>[]|string a list, or a file with a column for each parameter
---@return pb.Analysis
function designs.cases(cases)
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
  end)
end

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

---A space-filling sample, with the mean and quantiles of each output.
---@param spec { vary: pb.Vary, samples?: integer, method?: "sobol"|"lhs", seed?: integer }
---@return pb.Analysis
function designs.sample(spec)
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
  end)
end

---@param vary pb.Vary
---@param scope pb.Scope
---@param place pb.Place
---@return table<string, pb.Range> ranges
---@return integer count
local function resolve_independent(vary, scope, place)
  local resolved = ranges.resolve(vary, scope, place)
  if ranges.mixing(resolved) then
    host.note "sensitivity indices need independent parameters: the fit's correlations are left out"
  end
  return resolved, #check.sorted_names(resolved)
end

---Variance-based sensitivity indices. `samples` is the base count.
---@param spec { vary: pb.Vary, samples?: integer, seed?: integer, second_order?: boolean }
---@return pb.Analysis
function designs.sobol(spec)
  check.fields(spec, "pb.sobol", { "vary", "samples", "seed", "second_order" })
  local vary, seed = ranges.check_vary(spec.vary, "pb.sobol"), analysis.seed(spec, "pb.sobol")
  local samples = power_of_two(check.count(spec.samples or 1024, "pb.sobol's samples", 2))
  local second_order = check.type(spec.second_order or false, "boolean", "pb.sobol's second_order")
  return analysis.new(function(scope, place)
    local resolved, count = resolve_independent(vary, scope, place)
    return {
      kind = "sobol",
      ranges = resolved,
      samples = samples,
      seed = seed,
      second_order = second_order,
      group = (second_order and 2 or 1) * count + 2,
    }
  end)
end

---Screening by elementary effects.
---@param spec { vary: pb.Vary, trajectories?: integer, seed?: integer }
---@return pb.Analysis
function designs.morris(spec)
  check.fields(spec, "pb.morris", { "vary", "trajectories", "seed" })
  local vary, seed = ranges.check_vary(spec.vary, "pb.morris"), analysis.seed(spec, "pb.morris")
  local trajectories = check.count(spec.trajectories or 32, "pb.morris' trajectories", 2)
  return analysis.new(function(scope, place)
    local resolved, count = resolve_independent(vary, scope, place)
    return {
      kind = "morris",
      ranges = resolved,
      samples = trajectories,
      seed = seed,
      group = count + 1,
    }
  end)
end

---Each parameter at both ends of its range, the others nominal.
---@param spec { vary: pb.Vary }
---@return pb.Analysis
function designs.one_at_a_time(spec)
  check.fields(spec, "pb.one_at_a_time", { "vary" })
  local vary = ranges.check_vary(spec.vary, "pb.one_at_a_time")
  return analysis.new(function(scope, place)
    local resolved, count = resolve_independent(vary, scope, place)
    local nominal = {}
    for index, name in ipairs(check.sorted_names(resolved)) do
      nominal[index], scope.overridden[name] = scope.parameters[name].value, false
      if nominal[index] == 0 then
        host.warn(("%s has no scaled sensitivity, as its nominal value is 0"):format(name))
      end
    end
    return { kind = "one_at_a_time", ranges = resolved, rows = nominal, group = 2 * count + 1 }
  end)
end

return designs
