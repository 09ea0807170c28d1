-- The data of pb.fit, in any of its forms, as a list of experiments whose data are rows.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local distribution = require "pbsweep.model.distribution"
local host = require "pbsweep.host"
local measurements = require "pbsweep.data.measurements"
local rows = require "pbsweep.data.rows"

local fit_data = {}

---@class pb.Experiment
---@field data? string|table a file, a series or a list of rows; rows may also stand directly here
---@field set? table<string, number> the conditions
---@field initial? table a distribution
---@field population? string the compartment or stream whose distributions were measured
---@field weight? number

---@class pb.CheckedExperiment
---@field path? string
---@field rows? table[]
---@field set table<string, number>
---@field initial? table
---@field population string "" for the model's main one
---@field weight number

---What a row may hold besides parameters and outputs, with the SI unit of each.
local FIELDS = {
  time = "s", weight = "", size = "m", size_upper = "m", passing = "", retained = "", count = "",
}

local FORMS = "a series, a file's name, or a list of rows such as { time = 30, d50 = 310e-6 }"

---@param value any
---@return boolean
local function is_experiment(value)
  if type(value) ~= "table" then return type(value) == "string" end
  return measurements.is_series(value) or value.data ~= nil or #value > 0
end

---@param spec pb.Experiment|string
---@return pb.CheckedExperiment
local function check_experiment(spec)
  if type(spec) == "string" or measurements.is_series(spec) then spec = { data = spec } end
  local fields = { "data", "set", "initial", "population", "weight" }
  check.fields(spec, "an experiment", fields, spec.data == nil and #spec or 0)
  local is_distribution = spec.initial == nil or distribution.is(spec.initial)
  check.that(is_distribution, spec.initial, "an experiment's initial", "a distribution from pb.psd")
  local experiment = {
    set = analysis.check_values(spec.set or {}, "an experiment's set"),
    initial = spec.initial,
    population = check.type(spec.population or "", "string", "an experiment's population"),
    weight = check.positive(spec.weight or 1, "an experiment's weight"),
  }
  local data = spec.data or table.move(spec, 1, #spec, 1, {})
  if type(data) == "string" then
    experiment.path = host.resolve(data)
  elseif measurements.is_series(data) then
    experiment.initial, experiment.rows = spec.initial or data.start, {}
    for index, time in ipairs(data.times) do
      experiment.rows[index] = { time = time, distribution = data.distributions[index] }
    end
  else
    check.that(type(data) == "table" and #data > 0, data, "pb.fit's data", FORMS)
    experiment.rows = check.list(data, "pb.fit's data")
    for _, row in ipairs(data) do check.type(row, "table", "each row of data") end
  end
  return experiment
end

---@param data any
---@return pb.CheckedExperiment[]
function fit_data.check(data)
  if type(data) == "table" and data.time then data = { data } end
  check.that(is_experiment(data), data, "pb.fit's data", FORMS)
  if type(data) == "string" or measurements.is_series(data) or not is_experiment(data[1]) then
    return { check_experiment(data) }
  end
  local experiments = {}
  for index, spec in ipairs(check.list(data, "a list of experiments")) do
    check.that(is_experiment(spec), spec, "each experiment's data", FORMS)
    experiments[index] = check_experiment(spec)
  end
  return experiments
end

---A row whose sizes and amounts are lists, as one row for each size.
---@param row table
---@param place pb.Place
---@return table[]
local function unfold(row, place)
  if type(row.size) ~= "table" then return { row } end
  local unfolded = {}
  for index = 1, #row.size do
    unfolded[index] = {}
    for name, value in pairs(row) do
      local is_list = type(value) == "table" and FIELDS[name]
      if is_list and #value ~= #row.size then
        check.fail(("%s has %d values for %d sizes"):format(name, #value, #row.size), name, place)
      end
      unfolded[index][name] = is_list and value[index] or value
    end
  end
  return unfolded
end

---@param row table
---@param units table<string, string>
---@param place pb.Place
local function check_row(row, units, place)
  if #row > 0 then check.fail("a row of data takes values by name: " .. FORMS, nil, place) end
  for _, name in ipairs(check.sorted_names(row)) do
    local value = row[name]
    if name == "distribution" then
      if not (distribution.is(value) and value.passing) then
        check.fail("a row's distribution must come from pb.psd.read", name, place)
      end
    elseif not units[name] then
      check.unknown("the model", "parameter or output", name, check.sorted_names(units), place)
    elseif type(value) ~= "number" or not (math.abs(value) < math.huge or name == "size_upper") then
      local message = ("%s must be a finite number, not %s"):format(name, check.describe(value))
      check.fail(message, name, place)
    end
  end
end

---@param experiment pb.CheckedExperiment
---@param scope pb.Scope
---@param place pb.Place
---@return table[] rows
---@return fun(row: integer): pb.Place
function fit_data.rows(experiment, scope, place)
  local units = {}
  for name, unit in pairs(FIELDS) do units[name] = unit end
  for name, output in pairs(scope.offered) do units[name] = output.unit end
  for name, parameter in pairs(scope.parameters) do units[name] = parameter.unit end
  if experiment.path then return rows.read(experiment.path, units) end
  local list = {}
  for _, folded in ipairs(experiment.rows) do
    for _, row in ipairs(unfold(folded, place)) do
      check_row(row, units, place)
      list[#list + 1] = row
    end
  end
  return list, function() return place end
end

return fit_data
