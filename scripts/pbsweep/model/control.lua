-- pb.control: digital controllers. Each is an entry for a model's `updates`, and declares the state
-- that it moves.
local Law = require "pbsweep.record.law"
local check = require "pbsweep.base.check"

local control = {}

---@param spec table
---@param what string
---@param names string[] the fields besides those that all controllers have
---@return fun(name: string, default?: number): function quantity
local function begin(spec, what, names)
  check.fields(spec, what, { "moves", "period", "initial", "min", "max", table.unpack(names) })
  check.type(spec.moves, "string", what .. "'s moves")
  return function(name, default)
    return Law.new(spec[name] or default, what .. "'s " .. name, "ps").call
  end
end

---@param spec table
---@param quantity fun(name: string): function
---@param law fun(p: table, s: table): number
---@return table update
local function limited_update(spec, quantity, law)
  local min, max = spec.min and quantity "min", spec.max and quantity "max"
  if type(spec.min) == "number" and type(spec.max) == "number" then
    check.that(spec.min <= spec.max, spec.min, "a controller's min", "at most its max")
  end
  local function limited(p, s)
    local value = law(p, s)
    if min then value = math.max(value, min(p, s)) end
    return max and math.min(value, max(p, s)) or value
  end
  return {
    period = spec.period,
    states = { [spec.moves] = { initial = spec.initial } },
    set = { [spec.moves] = limited },
  }
end

---At each sample, `moves` becomes `ratio` times `measure`.
---@param spec { moves: string, measure: pb.Quantity, ratio: pb.Quantity, period: pb.Quantity }
---@return table update
function control.ratio(spec)
  local quantity = begin(spec, "pb.control.ratio", { "measure", "ratio" })
  local measure, ratio = quantity "measure", quantity "ratio"
  return limited_update(spec, quantity, function(p, s) return ratio(p, s) * measure(p, s) end)
end

---Velocity-form PI: with e = setpoint - measure, `moves` rises by
---gain * (e - previous e + period * e / reset). Storing the limited value prevents wind-up.
---@param spec { moves: string, measure: pb.Quantity, setpoint: pb.Quantity, gain: pb.Quantity,
---reset: pb.Quantity, period: pb.Quantity, initial_error?: pb.Quantity }
---@return table update
function control.pi(spec)
  local quantity =
    begin(spec, "pb.control.pi", { "measure", "setpoint", "gain", "reset", "initial_error" })
  local measure, setpoint = quantity "measure", quantity "setpoint"
  local gain, reset, period = quantity "gain", quantity "reset", quantity "period"
  local previous = spec.moves .. "_error"
  local function deviation(p, s) return setpoint(p, s) - measure(p, s) end
  local update = limited_update(spec, quantity, function(p, s)
    local e = deviation(p, s)
    return s[spec.moves] + gain(p, s) * (e - s[previous] + period(p) * e / reset(p, s))
  end)
  update.states[previous] = { initial = spec.initial_error }
  update.set[previous] = deviation
  return update
end

return check.strict(control, "pb.control")
