-- pb.study, and the plan that the host reads from it.
local Scope = require "pbsweep.study.scope"
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local distribution = require "pbsweep.model.distribution"
local host = require "pbsweep.host"
local model = require "pbsweep.model"
local steady = require "pbsweep.study.steady"

local study = {}

---@class pb.StudySpec
---@field model table from pb.model or pb.models
---@field set? table<string, number> nominal values
---@field times? number[]|"steady" default: the model's own
---@field outputs? table names, then the study's own by name; default: all of the model's
---@field analysis? pb.Analysis default: one instance
---@field initial? table replaces the shape of the model's initial distribution
---@field distributions? boolean whether to store whole distributions
---@field solver? { rtol?: number, atol?: number, max_steps?: integer, longest_step?: number }
---@field accuracy? number|false the relative error to meet; false leaves the error unmeasured
---@field csv? boolean false leaves out results.csv
---@field store? boolean false keeps the analysis, but not each instance

---@class pb.Study: pb.StudySpec
---@field model_times? number[]
---@field stability? pb.Law the placeholder of the built-in output
---@field place pb.Place
local Study = {}

local FIELDS = {
  "model", "set", "times", "outputs", "analysis", "initial", "distributions", "solver", "accuracy",
  "csv", "store",
}

---@param times any
---@return number[]
local function check_times(times)
  if times == "steady" then return { math.huge } end
  if type(times) == "number" then times = { times } end
  local wanted = 'a list of at least one time, or "steady"'
  check.that(type(times) == "table" and #times > 0, times, "times", wanted)
  check.limit("times", #times)
  local checked = {}
  for index, time in ipairs(check.list(times, "times")) do
    checked[index] = check.number(time, "each of the times")
    check.that(time >= 0, time, "each of the times", "0 or later")
    if index > 1 and time <= times[index - 1] then
      check.fail(("times must rise, but %g follows %g"):format(time, times[index - 1]), "times")
    end
  end
  return checked
end

---@param solver any
---@return { rtol: number, atol: number, max_steps: integer, longest_step: number, given: table }
local function check_solver(solver)
  check.fields(solver, "solver", { "rtol", "atol", "max_steps", "longest_step" })
  local rtol = check.positive(solver.rtol or 1e-6, "the solver's rtol")
  local atol = check.positive(solver.atol or rtol / 100, "the solver's atol")
  local max_steps = check.count(solver.max_steps or 100000, "the solver's max_steps", 1)
  check.that(rtol < 1, rtol, "the solver's rtol", "below 1")
  check.that(atol < 1, atol, "the solver's atol", "below 1: it is a share of the total volume")
  check.that(max_steps <= 4e9, max_steps, "the solver's max_steps", "at most 4e9")
  local given =
    { rtol = solver.rtol, atol = solver.atol, max_steps = solver.max_steps and max_steps }
  local longest = 0
  if solver.longest_step ~= nil then
    longest = check.positive(solver.longest_step, "the solver's longest_step")
  end
  return { rtol = rtol, atol = atol, max_steps = max_steps, longest_step = longest, given = given }
end

---@param accuracy any
---@return number|false|nil
local function check_accuracy(accuracy)
  local is_share = type(accuracy) == "number" and accuracy > 0 and accuracy < 1
  local wanted = "a relative error above 0 and below 1, such as 1e-3, or false"
  check.that(is_share or not accuracy, accuracy, "accuracy", wanted)
  return accuracy
end

---@param spec pb.StudySpec
---@param studied pb.Model
---@return pb.Model model with the outputs that the study defines
---@return string[]? names of those to store; nil for all
local function read_outputs(spec, studied)
  if spec.outputs == nil then return studied, nil end
  local listed, defined = {}, {}
  for key, value in pairs(type(spec.outputs) == "table" and spec.outputs or {}) do
    local group = type(key) == "string" and defined or listed
    group[key] = value
  end
  if next(defined) == nil then return studied, check.names(spec.outputs, "outputs") end
  local names = next(listed) ~= nil and check.names(listed, "outputs") or {}
  for _, name in ipairs(check.sorted_names(defined)) do
    names[#names + 1] = defined[name] ~= false and name or nil
  end
  return model.with_outputs(studied, defined), names[1] and names or nil
end

---@param spec pb.StudySpec
---@return boolean
local function check_store(spec)
  if spec.store == nil or check.type(spec.store, "boolean", "store") then return true end
  if not (spec.analysis and spec.analysis.traits.is_summed) then
    check.fail("store = false is for pb.sobol, pb.morris, pb.sample and pb.design_space; any other "
      .. "study needs its instances. To leave out results.csv, write csv = false", "store")
  end
  for _, field in ipairs { "csv", "distributions" } do
    local message = "%s = true keeps each instance, and store = false none; leave out one of them"
    if spec[field] == true then check.fail(message:format(field), field) end
  end
  return false
end

---What a study file returns.
---@param spec pb.StudySpec
---@return pb.Study
function study.new(spec)
  check.fields(spec, "pb.study", FIELDS)
  local uncalled = type(spec.model) == "function" and ", with its brackets" or ""
  local wanted = "pb.model {...} or pb.models.<name>()" .. uncalled
  check.that(model.is(spec.model), spec.model, "the study's model", wanted)
  local is_analysis = spec.analysis == nil or analysis.is(spec.analysis)
  check.that(is_analysis, spec.analysis, "the study's analysis", "like pb.sweep {...}")
  local is_distribution = spec.initial == nil or distribution.is(spec.initial)
  check.that(is_distribution, spec.initial, "the study's initial", "a distribution from pb.psd")
  local model_times = spec.model.times and check_times(spec.model.times)
  local times = spec.times ~= nil and check_times(spec.times) or nil
  if spec.csv ~= nil then check.type(spec.csv, "boolean", "csv") end
  local store = check_store(spec)
  local offered, stability = spec.model, nil
  if steady.is(times or model_times) then
    steady.check(offered)
    offered, stability = steady.with_stability(offered)
  end
  local studied, outputs = read_outputs(spec, offered)
  return setmetatable({
    model = studied,
    set = analysis.check_values(spec.set or {}, "set"),
    times = times,
    model_times = model_times,
    stability = stability,
    outputs = outputs,
    analysis = spec.analysis,
    initial = spec.initial,
    distributions = check.type(spec.distributions or false, "boolean", "distributions"),
    solver = check_solver(spec.solver or {}),
    accuracy = check_accuracy(spec.accuracy),
    store = store,
    csv = store and spec.csv ~= false,
    place = check.here(),
  }, Study)
end

---@param self pb.Study
---@param scope pb.Scope
---@param settings table<string, number> from the option `set`
local function set_nominal_values(self, scope, settings)
  for _, name in ipairs(check.sorted_names(self.set)) do
    scope:check_value(name, self.set[name], self.place)
    scope.parameters[name].value = self.set[name]
  end
  for _, name in ipairs(check.sorted_names(settings)) do
    local objection = scope:absence(name) or scope:objection(name, settings[name])
    if objection then error(host.option "set" .. ": " .. objection, 0) end
    scope.parameters[name].value = settings[name]
  end
end

---@param self pb.Study
---@param scope pb.Scope
---@return boolean scores_distribution
local function choose_outputs(self, scope)
  local scores_distribution, is_steady = false, steady.is(self.times or self.model_times)
  for _, output in ipairs(self.outputs or self.model.outputs) do
    if output == "distribution" then
      scores_distribution = true
    elseif self.outputs or not (is_steady and output.over_time) then
      scope:use_output(self.outputs and output or output.name, self.place)
    end
  end
  return scores_distribution
end

---@param self pb.Study
---@param scope pb.Scope
---@param traits pb.Traits
---@return pb.Design
---@return pb.Plan?
local function make_design(self, scope, traits)
  local is_static = not self.model.grid and #self.model.states == 0
  scope.times = self.times or self.model_times or is_static and { 0 } or nil
  scope.has_own_times = self.times ~= nil
  if not (scope.times or traits.sets_times) then
    check.fail("the study needs times = { ... }, as its model gives none", nil, self.place)
  end
  if not self.analysis then return { kind = "single", ranges = {}, samples = 1 } end
  local place = self.analysis.place
  local design, plan = self.analysis.design(scope, place)
  design.samples = design.samples or 1
  check.limit("instances", design.samples * 1.0 * (design.group or 1), place)
  return design, plan
end

---The sequence has 1,111 dimensions and 2^32 points, whatever the limits are raised to.
---@param design pb.Design
---@param columns integer
---@param place pb.Place
local function check_sampling(design, columns, place)
  if columns > 555 then check.fail("at most 555 parameters can be varied", nil, place) end
  if design.samples > 1 << 32 then check.fail("samples must be at most 2^32", "samples", place) end
end

---Checks the value that a study file returned against its model and the caller's options.
---@param self any
---@param path string
---@param settings table<string, number> from the option `set`
---@param initial? table from the option `initial`
---@return table plan read by host/script/study.c
function study.plan(self, path, settings, initial)
  if getmetatable(self) ~= Study then
    local found = model.is(self) and "a model" or check.describe(self)
    local message = "%s: a study file must end with `return pb.study {...}`, but this returns %s"
    error(message:format(path, found), 0)
  end
  check.study_place = self.place
  local scope = Scope.new(self.model)
  check.limit("parameters", #scope.names, self.place)
  set_nominal_values(self, scope, settings)
  local scores_distribution = choose_outputs(self, scope)
  scope.initial, scope.forced_initial = self.initial, initial
  local traits = self.analysis and self.analysis.traits or {}
  local design, plan = make_design(self, scope, traits)
  if scores_distribution and not traits.scores_distributions then
    local message = 'the output "distribution" is for pb.one_at_a_time; to store whole '
      .. "distributions, write distributions = true"
    check.fail(message, "distribution", self.place)
  end

  local over_time = scope:output_over_time()
  if over_time and steady.is(scope.times) then
    local message = "'%s' is an output over time, which a steady state does not have; "
      .. "list times in place of \"steady\", or leave it out"
    check.fail(message:format(over_time), over_time, self.place)
  end

  local distributions = self.distributions or scores_distribution
    or plan and plan.needs_distributions
  if #scope.outputs == 0 and not distributions then
    host.warn("the model has no outputs, so the results hold only statuses; to see a state c, "
      .. "give it outputs = { c = function(p, s) return s.c end }")
  end

  local parameters, columns = {}, {}
  for index, name in ipairs(scope.names) do
    local range = design.ranges[name]
    parameters[index] = scope.parameters[name]
    parameters[index].varied, columns[#columns + 1] = range ~= nil, range
    if range then range.source, range.correlations, range.place = nil, nil, nil end
    if settings[name] and scope.overridden[name] then
      local message = "%s %s has no effect, as the analysis gives its values"
      host.warn(message:format(host.option "set", name))
    end
  end
  if not traits.is_listed then check_sampling(design, #columns, self.place) end
  design.ranges, design.scores_distribution = columns, scores_distribution

  local finds_stability = steady.finds_stability(self.model, scope.outputs, self.stability)
  return {
    model = self.model,
    name = self.model.name,
    about = self.model.about or "",
    initials = plan and plan.initials or { { distribution = initial or self.initial } },
    parameters = parameters,
    times = scope.times,
    outputs = scope.outputs,
    finds_stability = finds_stability,
    stability_by_default = finds_stability and not (self.outputs or design.requirements or plan),
    distributions = distributions,
    rtol = self.solver.rtol,
    atol = self.solver.atol,
    max_steps = self.solver.given.max_steps or self.solver.max_steps * (over_time and 10 or 1),
    longest_step = self.solver.longest_step,
    most_rtol = self.solver.given.rtol or 1,
    most_atol = self.solver.given.atol or 1,
    accuracy = self.accuracy or 0,
    skips_accuracy = self.accuracy == false,
    store = self.store,
    csv = self.csv,
    design = design,
    plan = plan,
  }
end

return study
