-- pb.design_space: how likely each setting is to meet a specification.
local analysis = require "pbsweep.study.analysis"
local check = require "pbsweep.base.check"
local ranges = require "pbsweep.study.ranges"

---@class pb.Limits
---@field [1]? number the same as min
---@field [2]? number the same as max
---@field min? number
---@field max? number
---@field time? number|number[] one of the study's times, or { from, to }; default: the last

---@param limits pb.Limits
---@param name string
---@return { name: string, low: number, high: number, from?: number, to?: number }
local function check_limits(limits, name)
  local what = ("the limits of '%s'"):format(name)
  check.that(type(limits) == "table", limits, what, "{ low, high }, { min = } or { max = }")
  check.fields(limits, what, { "min", "max", "time" }, 2)
  local low, high = limits.min or limits[1], limits.max or limits[2]
  if not (low or high) or (limits[1] and (not limits[2] or limits.min or limits.max)) then
    check.fail(what .. " must be { low, high }, { min = } or { max = }", name)
  end
  for _, limit in pairs { low, high } do
    check.that(type(limit) == "number" and limit == limit, limit, what, "numbers")
  end
  low, high = low or -math.huge, high or math.huge
  if low >= high then check.fail(("%s: %g is not below %g"):format(what, low, high), name) end

  local span = type(limits.time) == "table" and limits.time or { limits.time, limits.time }
  local from = limits.time and check.number(span[1], "a requirement's time")
  local to = limits.time and check.number(span[2], "the end of a requirement's time")
  return { name = name, low = low, high = high, from = from, to = to }
end

---@param specification any
---@return table[]
local function check_specification(specification)
  if type(specification) ~= "table" or #specification > 0 or not next(specification) then
    check.fail("pb.design_space needs limits by output: require = { d50 = { 3e-4, 5e-4 } }")
  end
  local list = {}
  for _, name in ipairs(check.sorted_names(specification)) do
    local limits = specification[name]
    local several = type(limits) == "table" and type(limits[1]) == "table"
    for _, one in ipairs(several and limits or { limits }) do
      list[#list + 1] = check_limits(one, name)
    end
  end
  return list
end

---@param limits table
---@param scope pb.Scope
---@param place pb.Place
---@return table
local function resolve_requirement(limits, scope, place)
  local times = scope.times
  local from, to, first, last = limits.from or times[#times], limits.to or times[#times], nil, nil
  for index, time in ipairs(times) do
    local slack = time < math.huge and 1e-12 * time or 0
    if from <= time + slack and time - slack <= to then first, last = first or index, index end
  end
  if not first then
    local message = "'%s' is required at a time that is not among the study's `times`"
    check.fail(message:format(limits.name), limits.name, place)
  end
  return {
    output = scope:use_output(limits.name, place),
    first_time = first - 1,
    last_time = last - 1,
    low = limits.low,
    high = limits.high,
  }
end

---@class pb.DesignSpaceSpec
---@field over table<string, number[]> the settings
---@field vary? pb.Vary the uncertain parameters
---@field samples? integer of those, at each setting
---@field require table<string, pb.Limits|pb.Limits[]>
---@field seed? integer

---@param spec pb.DesignSpaceSpec
---@return pb.Analysis
return function(spec)
  check.fields(spec, "pb.design_space", { "over", "vary", "samples", "require", "seed" })
  local axes = analysis.check_axes(spec.over, "pb.design_space's `over`")
  local vary = spec.vary ~= nil and ranges.check_vary(spec.vary, "pb.design_space")
  local samples = check.count(spec.samples or 256, "pb.design_space's samples", 1)
  local specification = check_specification(spec.require)
  local seed = analysis.seed(spec, "pb.design_space")
  return analysis.new(function(scope, place)
    local resolved, settings = analysis.resolve_axes(axes, scope, place)
    local uncertain = vary and ranges.resolve(vary, scope, place, axes) or {}
    for _, name in ipairs(check.sorted_names(uncertain)) do
      if axes[name] then
        check.fail(("'%s' is in both `over` and `vary`"):format(name), name, place)
      end
      resolved[name] = uncertain[name]
    end
    local requirements = {}
    for index, limits in ipairs(specification) do
      requirements[index] = resolve_requirement(limits, scope, place)
    end
    return {
      kind = "design_space",
      ranges = resolved,
      samples = vary and samples or 1,
      seed = seed,
      mixing = ranges.mixing(resolved),
      requirements = requirements,
      group = settings,
    }
  end, { is_summed = true })
end
