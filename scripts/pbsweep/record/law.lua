-- Records one law, and proves the recording against the Lua function on plain numbers.
local check = require "pbsweep.base.check"
local recorder = require "pbsweep.recorder"

local Law = {}

---Functions for laws that Lua's `math` lacks.
Law.functions = { tanh = recorder.tanh, erf = recorder.erf, cbrt = recorder.cbrt }

---@param x number
---@param low number
---@param high number
---@return number
function Law.functions.clamp(x, low, high) return math.min(math.max(x, low), high) end

---Where the rising function f crosses zero: the midpoint after `steps` halvings.
---@param f fun(x: number): number
---@param low number
---@param high number
---@param steps integer
---@return number
function Law.functions.bisect(f, low, high, steps)
  check.type(f, "function", "the first argument of pb.bisect")
  steps = check.count(steps, "the number of steps of pb.bisect", 0)
  check.that(steps <= 1100, steps, "the number of steps of pb.bisect", "at most 1100")
  local recorded = recorder.bisect(f, low, high, steps)
  if recorded then return recorded end
  for _ = 1, steps do
    local middle = 0.5 * (low + high)
    if f(middle) < 0 then low = middle else high = middle end
  end
  return 0.5 * (low + high)
end

---@class pb.Law
---@field call function
---@field signature string a letter for each argument: x for a particle, p, s
---@field name string such as "breakage.rate"
---@field place pb.Place
---@field ordered? boolean the first particle is never larger than the second

---@class pb.Recorded
---@field body any
---@field label string

---A law as users may give it: a function, a number, or the name of a parameter or state.
---@param value any
---@param name string
---@param signature string
---@return pb.Law
function Law.new(value, name, signature)
  local law = { call = value, name = name, signature = signature, place = check.here() }
  if type(value) == "function" then
    local source, line = recorder.origin(value)
    if line > 0 and (source:sub(1, 9) ~= "@pbsweep/" or source:find "^@pbsweep/models/") then
      law.place = { source = source, line = line }
    end
  elseif type(value) == "string" then
    local at = signature:find "p" --[[@as integer]]
    function law.call(...)
      local p, s = select(at, ...)
      return Law.lookup(value, p, s, law.place)
    end
  else
    check.that(type(value) == "number", value, name, "a function, a number or a parameter's name")
    function law.call() return value end
  end
  return law
end

---A function's result, a number, or the parameter or state with this name.
---@param value function|number|string
---@param p table
---@param s? table
---@param place? pb.Place
---@return number
function Law.lookup(value, p, s, place)
  if type(value) == "function" then return value(p, s) end
  if type(value) ~= "string" then return value end
  return getmetatable(p).find(value, s, place)
end

---Calls f, joining its branches at once so that they do not multiply those of its caller.
---@param f function
---@param p table
---@param s table
---@return number
function Law.joined(f, p, s)
  if getmetatable(p).recording then return recorder.paths(f, p, s) end
  return f(p, s)
end

local ASSERTED = {}

---A branch that ends in the law's own `error` or `assert` has no value; other errors are faults.
---@param message any
---@return any
local function classify(message)
  local _, _, name = recorder.frame(2)
  local deliberate =
    (name == "error" or name == "assert") and recorder.frame(3) ~= "@pbsweep/base/check.lua"
  return deliberate and ASSERTED or message
end

---@param law pb.Law
---@param arguments pb.LawArguments
---@return any body
local function trace(law, arguments)
  return recorder.paths(function()
    local ok, result = xpcall(law.call, classify, arguments:of(law))
    if not ok and result ~= ASSERTED then error(result, 0) end
    if not ok or result == nil then return nil end
    if type(result) ~= "number" and not recorder.recorded(result) then
      error(("it returns %s, not a number"):format(check.describe(result)), 0)
    end
    return result
  end)
end

---@param a number
---@param b number
---@return boolean
local function agree(a, b)
  if a == b or (a ~= a and b ~= b) then return true end
  return math.abs(a - b) <= 1e-12 * math.min(math.abs(a), math.abs(b))
end

---@param law pb.Law
---@param arguments pb.LawArguments
---@param body any
local function prove(law, arguments, body)
  for probe = 1, arguments:probe_count() do
    local numbers, certain = arguments:draw(law, probe)
    local ok, expected = pcall(law.call, arguments:of(law))
    -- Made-up states, and the ends of ranges, may be values that the law rightly refuses.
    if not ok and (certain or arguments.misspelt) then error(expected, 0) end
    if ok and type(expected) ~= "number" then
      error(("it returns %s%s"):format(check.describe(expected), arguments:describe()), 0)
    end
    local actual = recorder.evaluate(body, numbers)
    if ok and not agree(actual, expected) then
      local message = "Lua gives %.15g but the compiled law %.15g%s. A law must depend on its "
        .. "arguments alone, and cannot use one as a table's key or ask for its type"
      error(message:format(expected, actual, arguments:describe()), 0)
    end
  end
end

---@param law pb.Law
---@param arguments pb.LawArguments
---@return pb.Recorded
function Law.compile(law, arguments)
  local label = ("%s:%d: %s"):format(law.place.source:sub(2), law.place.line, law.name)
  local ok, result
  -- A parameter that is not varied may serve as a loop's limit or a table's key. It is then
  -- recorded as a plain number, at the price that changing it may compile a new kernel.
  for _, plain_settings in ipairs { false, true } do
    ok, result = pcall(function()
      arguments:begin(plain_settings)
      local body = trace(law, arguments)
      prove(law, arguments, body)
      return body
    end)
    if ok then return { body = result, label = label } end
    if arguments.misspelt then error(arguments.misspelt, 0) end
    if tostring(result):find "index a nil value %(local" then
      result = result .. "." .. arguments:list()
    end
  end
  local where, cause = tostring(result):match "^(.-:%d+): (.*)$"
  if where and where:sub(1, 8) ~= "pbsweep/" then label = where .. ": " .. law.name end
  error(("%s cannot be compiled: %s"):format(label, cause or tostring(result)), 0)
end

return Law
