-- Lua reads an undefined name as nil, so `second_order = True` would silently take the default.
-- This is the `__index` of a script's globals, which warns of that.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local recorder = require "pbsweep.recorder"

local seen = {}

---@param place pb.Place
---@return string
local function line_at(place)
  local number = 0
  for line in (recorder.source(place.source) or ""):gmatch "([^\n]*)\n?" do
    number = number + 1
    if number == place.line then return line end
  end
  return ""
end

---False where the line asks whether the name exists, as in `unpack or table.unpack`.
---@param name string
---@param line string
---@return boolean
local function is_used_as_value(name, line)
  local word = "%f[%w_.]" .. name .. "%f[^%w_]"
  for _, test in ipairs { "%s+or%f[^%w_]", "%s+and%f[^%w_]", "%s+then%f[^%w_]", "%s*[=~]=" } do
    if line:find(word .. test) then return false end
  end
  return line:find(word) and not line:find("not%s+" .. word) and not line:find("type%(" .. word)
end

---@param name string
---@return string
local function advice(name)
  local lower = name:lower()
  if name == "pb" then return 'begin with local pb = require "pbsweep"' end
  if lower == "true" or lower == "false" then return ("did you mean '%s'?"):format(lower) end
  if math[name] then return ("did you mean 'math.%s'?"):format(name) end
  if rawget(require "pbsweep", name) then return ("did you mean 'pb.%s'?"):format(name) end
  return "check its spelling, or put it in quotes if it is text"
end

---@param name any
return function(_, name)
  if type(name) ~= "string" or seen[name] or not name:find "^[%a_][%w_]*$" then return nil end
  seen[name] = true
  local place = check.here()
  if is_used_as_value(name, line_at(place)) then
    local message = "%s:%d: '%s' is not defined, so it counts as nil; %s"
    host.warn(message:format(place.source:sub(2), place.line, name, advice(name)))
  end
end
