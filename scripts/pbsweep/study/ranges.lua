-- What `vary` is made of: the ranges of parameters, and lists of evenly spaced values.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"

local ranges = {}

---@class pb.Range
---@field kind "uniform"|"loguniform"|"normal"|"lognormal"|"triangular"|"levels"
---@field low number
---@field high number
---@field centre number
---@field spread number
---@field levels? number[]
---@field correlations? table<string, number> with other ranges from the same fit
---@field source? table that fit
---@field place? pb.Place
local Range = {}

---@class pb.Around
---@field share number
---@field names? string[]
---@field place pb.Place
local Around = {}

---@alias pb.Vary pb.Around|table<string, pb.Range|pb.Around>

local TAIL = 9 -- no sample lies more standard deviations out

---@param kind string
---@param low number
---@param high number
---@param centre? number
---@param spread? number
---@return pb.Range
local function new(kind, low, high, centre, spread)
  if low >= high then
    check.fail(("pb.%s: low (%g) must be below high (%g)"):format(kind, low, high))
  elseif not spread and (high - low == math.huge or low > 0 and high / low == math.huge) then
    check.fail(("pb.%s: the range from %g to %g is too wide to compute"):format(kind, low, high))
  end
  local range = { kind = kind, low = low, high = high, centre = centre or 0, spread = spread or 0 }
  range.place = check.here()
  return setmetatable(range, Range)
end

---Every value from `low` to `high` is equally likely.
---@param low number
---@param high number
---@return pb.Range
function ranges.uniform(low, high)
  low, high = check.number(low, "pb.uniform's low"), check.number(high, "pb.uniform's high")
  return new("uniform", low, high)
end

---Every decade from `low` to `high` is equally likely.
---@param low number
---@param high number
---@return pb.Range
function ranges.loguniform(low, high)
  low = check.positive(low, "pb.loguniform's low")
  return new("loguniform", low, check.positive(high, "pb.loguniform's high"))
end

---@param spec { mean: number, sd: number }
---@return pb.Range
function ranges.normal(spec)
  check.fields(spec, "pb.normal", { "mean", "sd" })
  local mean = check.number(spec.mean, "pb.normal's mean")
  local sd = check.positive(spec.sd, "pb.normal's sd")
  check.that(math.abs(mean) + TAIL * sd < math.huge, sd, "pb.normal's sd", "far smaller")
  return new("normal", -math.huge, math.huge, mean, sd)
end

---@param spec { median: number, gsd: number }
---@return pb.Range
function ranges.lognormal(spec)
  check.fields(spec, "pb.lognormal", { "median", "gsd" })
  local median = check.positive(spec.median, "pb.lognormal's median")
  local gsd = check.number(spec.gsd, "pb.lognormal's gsd")
  check.that(gsd > 1, gsd, "pb.lognormal's gsd", "above 1")
  check.that(median * gsd ^ TAIL < math.huge, gsd, "pb.lognormal's gsd", "far smaller")
  return new("lognormal", 0, math.huge, median, gsd)
end

---@param low number
---@param mode number
---@param high number
---@return pb.Range
function ranges.triangular(low, mode, high)
  low, high = check.number(low, "pb.triangular's low"), check.number(high, "pb.triangular's high")
  local range = new("triangular", low, high, check.number(mode, "pb.triangular's mode"))
  check.that(low <= mode and mode <= high, mode, "pb.triangular's mode", "between low and high")
  return range
end

---Each parameter uniform within ±`share` of its nominal value.
---@param share number such as 0.5
---@param names? string[] default: all of the model's parameters
---@return pb.Around
function ranges.around(share, names)
  check.positive(share, "pb.around's share")
  check.that(share <= 1, share, "pb.around's share", "at most 1 (0.5 means ±50%)")
  if names ~= nil then check.names(names, "pb.around's parameters") end
  return setmetatable({ share = share, names = names, place = check.here() }, Around)
end

---@param what string
---@param count integer
---@param first number
---@param last number
---@param between fun(step: integer, steps: integer): number
---@return number[]
local function spaced(what, count, first, last, between)
  count = check.count(count, what .. "'s count", 1)
  check.limit("instances", count)
  check.limit("script_mb", count * 16e-6)
  local values = { first }
  for step = 1, count - 2 do
    -- Shed the rounding error, so that 0.1 to 0.5 gives 0.3 and not 0.30000000000000004. That is
    -- slow, and nobody reads a very long list.
    local value = between(step, count - 1)
    local tidy = count <= 100001 and tonumber(("%.13g"):format(value)) + 0.0 or value
    values[step + 1] = math.abs(tidy - value) <= 2e-15 * math.abs(value) and tidy or value
  end
  if count > 1 then values[count] = last end
  return values
end

---`count` evenly spaced values, from `first` to `last`.
---@param first number
---@param last number
---@param count integer
---@return number[]
function ranges.linspace(first, last, count)
  first, last = check.number(first, "pb.linspace's start"), check.number(last, "pb.linspace's end")
  return spaced("pb.linspace", count, first, last, function(step, steps)
    return (first * (steps - step) + last * step) / steps
  end)
end

---`count` values in a constant ratio, from `first` to `last`.
---@param first number
---@param last number
---@param count integer
---@return number[]
function ranges.geomspace(first, last, count)
  first = check.positive(first, "pb.geomspace's start")
  last = check.positive(last, "pb.geomspace's end")
  return spaced("pb.geomspace", count, first, last, function(step, steps)
    return first * (last / first) ^ (step / steps)
  end)
end

---The range that a list of values covers.
---@param values number[]
---@param is_axis boolean whether the design takes every combination of them
---@return pb.Range
function ranges.listed(values, is_axis)
  local low, high = math.huge, -math.huge
  for index = 1, #values do
    local value = values[index]
    if value < low then low = value end
    if value > high then high = value end
  end
  local range = { kind = "levels", low = low, high = high, centre = 0, spread = 0 }
  range.levels = is_axis and values or nil
  return range
end

---@param vary any
---@param owner string
---@return pb.Vary
function ranges.check_vary(vary, owner)
  if getmetatable(vary) == Around then return vary end
  local is_map = type(vary) == "table" and getmetatable(vary) ~= Range and next(vary) and #vary == 0
  if not is_map then
    local message = "%s needs vary = pb.around(0.5), or ranges by name: { k = pb.uniform(1, 2) }"
    check.fail(message:format(owner), vary and "vary")
  end
  for _, name in ipairs(check.sorted_names(vary)) do
    local kind = getmetatable(vary[name])
    local is_range = kind == Range or kind == Around and not vary[name].names
    check.that(is_range, vary[name], ("the range of '%s'"):format(name), "like pb.uniform(1, 2)")
  end
  return vary
end

---@param around pb.Around
---@param parameter pb.StudyParameter
---@return pb.Range? range
---@return string? reason why there is none
local function range_around(around, parameter)
  if parameter.value == 0 then return nil, "the nominal value is 0" end
  local a, b = parameter.value * (1 - around.share), parameter.value * (1 + around.share)
  local low, high = math.min(a, b), math.max(a, b)
  local kept_low, kept_high = math.max(low, parameter.min), math.min(high, parameter.max)
  if kept_low >= kept_high then return nil, "min and max leave no room" end
  if kept_low > low or kept_high < high then
    local message = "pb.around keeps %s within its min and max: it varies from %g to %g"
    host.note(message:format(parameter.name, kept_low, kept_high))
  end
  return new("uniform", kept_low, kept_high)
end

---@param around pb.Around
---@param scope pb.Scope
---@param taken table<string, any>
---@return table<string, pb.Range>
local function resolve_around(around, scope, taken)
  local resolved, left_out = {}, {}
  for _, name in ipairs(around.names or scope.names) do
    if around.names or not taken[name] then
      local range, reason = range_around(around, scope:parameter(name, around.place))
      resolved[name] = range
      if reason then
        left_out[reason] = (left_out[reason] and left_out[reason] .. ", " or "") .. name
      end
    end
  end
  for _, reason in ipairs(check.sorted_names(left_out)) do
    host.note(("pb.around leaves out %s: %s"):format(left_out[reason], reason))
  end
  if not next(resolved) then
    check.fail("pb.around has no parameter to vary; give ranges by name", nil, around.place)
  end
  return resolved
end

---Cuts a bell-shaped range at the parameter's min and max.
---@param range pb.Range
---@param parameter pb.StudyParameter
local function cut_tails(range, parameter)
  range.low, range.high = math.max(range.low, parameter.min), math.min(range.high, parameter.max)
  local far_low, far_high = range.centre - 4 * range.spread, range.centre + 4 * range.spread
  if range.kind == "lognormal" then
    far_low, far_high = range.centre / range.spread ^ 4, range.centre * range.spread ^ 4
  end
  if far_low < parameter.min or far_high > parameter.max then
    local message = "the %s range of %s is cut at its min and max, %g and %g"
    host.note(message:format(range.kind, parameter.name, parameter.min, parameter.max))
  end
end

---The range of each varied parameter.
---@param vary pb.Vary
---@param scope pb.Scope
---@param place pb.Place
---@param taken? table<string, any> parameters that pb.around is to pass over
---@return table<string, pb.Range>
function ranges.resolve(vary, scope, place, taken)
  if getmetatable(vary) == Around then return resolve_around(vary, scope, taken or {}) end
  local resolved = {}
  for _, name in ipairs(check.sorted_names(vary)) do
    local parameter, range, reason = scope:parameter(name, place), {}
    for key, value in pairs(vary[name]) do range[key] = value end
    if range.share then
      range, reason = range_around(range, parameter)
      if reason then check.fail(("%s cannot vary: %s"):format(name, reason), name, place) end
    elseif range.kind == "normal" or range.kind == "lognormal" then
      scope:check_value(name, range.centre, place)
      cut_tails(range, parameter)
    else
      scope:check_value(name, range.low, place)
      scope:check_value(name, range.high, place)
    end
    resolved[name], scope.overridden[name] = range, not vary[name].share
  end
  return resolved
end

---The Cholesky factor of the correlations among ranges that come from one fit, row by row; nil if
---there are none.
---@param by_name table<string, pb.Range>
---@return number[]?
function ranges.mixing(by_name)
  local names, factor, correlated = check.sorted_names(by_name), {}, false
  local count = #names
  for i, name in ipairs(names) do
    local range = by_name[name]
    for j, other in ipairs(names) do
      local related = i > j and range.source and range.source == by_name[other].source
      local rest = i == j and 1 or related and range.correlations[other] or 0
      correlated = correlated or related
      for k = 1, j <= i and j - 1 or 0 do
        rest = rest - factor[(i - 1) * count + k] * factor[(j - 1) * count + k]
      end
      factor[(i - 1) * count + j] = j > i and 0.0
        or j == i and math.sqrt(math.max(rest, 1e-12))
        or rest / factor[(j - 1) * count + j]
    end
  end
  return correlated and factor or nil
end

return ranges
