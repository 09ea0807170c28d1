-- pb.input: values that follow a schedule. Each serves as any law that ends in (p, s). Any of its
-- numbers may be a parameter's name or a function of p, so that a study can vary it.
local Law = require "pbsweep.record.law"
local check = require "pbsweep.base.check"

local input = {}

---@alias pb.Quantity number|string|fun(p: table, s: table): number

---@param spec table
---@param what string
---@param names string[]
---@return function ... each field, as a function of (p, s)
local function quantities(spec, what, names)
  check.fields(spec, what, names)
  local calls = {}
  for index, name in ipairs(names) do
    calls[index] = Law.new(spec[name], what .. "'s " .. name, "ps").call
  end
  return table.unpack(calls)
end

---`from` before the time `at`, and `to` from then on.
---@param spec { at: pb.Quantity, from: pb.Quantity, to: pb.Quantity }
---@return fun(p: table, s: table): number
function input.step(spec)
  local at, from, to = quantities(spec, "pb.input.step", { "at", "from", "to" })
  return function(...)
    local p, s = select(-2, ...)
    return s.t < at(p, s) and from(p, s) or to(p, s)
  end
end

---`from` until `start`, then a straight line that reaches `to` at `stop`.
---@param spec { start: pb.Quantity, stop: pb.Quantity, from: pb.Quantity, to: pb.Quantity }
---@return fun(p: table, s: table): number
function input.ramp(spec)
  local start, stop, from, to = quantities(spec, "pb.input.ramp", { "start", "stop", "from", "to" })
  return input.table { { start, from }, { stop, to } }
end

---Rows of { time, value }, joined by straight lines, or with `hold = true` by steps. The first and
---last values last for ever.
---@param spec pb.Quantity[][]|{ hold?: boolean }
---@return fun(p: table, s: table): number
function input.table(spec)
  check.fields(spec, "pb.input.table", { "hold" }, #check.type(spec, "table", "pb.input.table"))
  check.that(#spec > 0, #spec, "the number of rows of pb.input.table", "at least 1")
  local hold = check.type(spec.hold or false, "boolean", "hold")
  local times, values, latest = {}, {}, -math.huge
  for index, row in ipairs(spec) do
    local what = ("row %d of pb.input.table"):format(index)
    check.that(type(row) == "table" and #row == 2, row, what, "{ time, value }")
    times[index], values[index] =
      Law.new(row[1], what, "ps").call, Law.new(row[2], what, "ps").call
    if type(row[1]) == "number" then
      local expected = "no earlier than those before it"
      latest = check.that(row[1] >= latest, row[1], "the time in " .. what, expected)
    end
  end
  ---A number of the row at or before the time, which stays the same until the next row.
  local function of_row(read, p, s)
    return Law.joined(function()
      local before, after = 0, #times + 1
      while after - before > 1 do
        local middle = (before + after) // 2
        if s.t < times[middle](p, s) then after = middle else before = middle end
      end
      return read(math.max(before, 1), math.min(after, #times), p, s)
    end, p, s)
  end
  local function value(row, _, p, s) return values[row](p, s) end
  local function start(row, _, p, s) return times[row](p, s) end
  local function slope(row, following, p, s)
    if row == following then return 0 end
    local rise = values[following](p, s) - values[row](p, s)
    return rise / (times[following](p, s) - times[row](p, s))
  end
  return function(...)
    local p, s = select(-2, ...)
    if hold then return of_row(value, p, s) end
    return of_row(value, p, s) + (s.t - of_row(start, p, s)) * of_row(slope, p, s)
  end
end

return check.strict(input, "pb.input")
