-- The texts of `pbsweep models` and `pbsweep new`.
local bundled = require "pbsweep.model.bundled"
local check = require "pbsweep.base.check"

local catalogue = {}

---@param name string
---@return table model with its default options
local function find(name)
  local constructor = bundled.find(name)
  if constructor then return constructor {} end
  error(("there is no bundled model '%s'%s"):format(name, check.suggestion(name, bundled.names)), 0)
end

---A value as one would write it in Lua.
---@param value any
---@return string
local function literal(value)
  if type(value) == "string" then return ("%q"):format(value) end
  if type(value) == "number" then
    return (("%.10g"):format(value):gsub("e%+?(%-?)0*", "e%1"))
  end
  if type(value) ~= "table" then return tostring(value) end
  local items = {}
  for index, item in ipairs(value) do items[index] = literal(item) end
  if #items > 12 then items = { items[1], items[2], "...", items[#items] } end
  return "{ " .. table.concat(items, ", ") .. " }"
end

---@param rows string[][]
---@return string
local function aligned(rows)
  local widths, lines = {}, {}
  for _, row in ipairs(rows) do
    for column, cell in ipairs(row) do
      widths[column] = math.max(widths[column] or 0, utf8.len(cell))
    end
  end
  for index, row in ipairs(rows) do
    local line = ""
    for column, cell in ipairs(row) do
      line = line .. "  " .. cell .. (" "):rep(widths[column] - utf8.len(cell))
    end
    lines[index] = line:gsub("%s+$", "") .. "\n"
  end
  return table.concat(lines)
end

---@return string
function catalogue.list()
  local rows = {}
  for index, name in ipairs(bundled.names) do rows[index] = { name, find(name).about or "" } end
  return aligned(rows)
    .. "\n'pbsweep models MODEL' describes one; 'pbsweep new MODEL' prints a study of it.\n"
end

---@param parameter table
---@return string
local function allowed(parameter)
  local min = parameter.min and parameter.min > -math.huge and literal(parameter.min)
  local max = parameter.max and parameter.max < math.huge and literal(parameter.max)
  return min and max and min .. " to " .. max or min and ">= " .. min or max and "<= " .. max or ""
end

---@param name string
---@return string
function catalogue.describe(name)
  local model = find(name)
  local parameters, outputs, options = { { "name", "default", "unit", "range", "meaning" } }, {}, {}
  for index, p in ipairs(model.parameters) do
    parameters[index + 1] = { p.name, literal(p.value), p.unit or "", allowed(p), p.about or "" }
  end
  for index, output in ipairs(model.outputs) do
    outputs[index] = { output.name, output.unit or "", output.about or "" }
  end
  for index, option in ipairs(check.sorted_names(model.options or {})) do
    options[index] = { option, literal(model.options[option]) }
  end
  return table.concat {
    ("%s: %s\n"):format(name, model.about or ""),
    "\nParameters\n" .. aligned(parameters),
    #options > 0 and "\nOptions, with their defaults\n" .. aligned(options) or "",
    "\nOutputs\n" .. aligned(outputs),
    model.times and "\nTimes\n  " .. literal(model.times) .. "\n" or "",
  }
end

local STUDY = [[
-- %s
-- `pbsweep models %s` lists the parameters and outputs. Units are SI.
local pb = require "pbsweep"

return pb.study {
  model = pb.models.%s(),
  set = { %s },
  times = %s,
  %s
  -- outputs = %s,     -- default: all
  -- initial = pb.psd.read "feed.csv",
  -- distributions = true,                  -- also store and plot whole distributions

  -- Without an analysis, one instance is solved. For more, take one of these:
  -- analysis = pb.sweep { %s },
  -- analysis = pb.sobol { vary = pb.around(0.2), samples = 1024 },
}
]]

local ACCURACY = "accuracy = 1e-2,                          -- every output within 1% of the truth"
local NO_ACCURACY =
  "-- No `accuracy`: refining this tensor grid until all outputs are within 1% costs too much."

---A parameter that is worth varying: a rate constant, failing that a speed or a size.
---@param model table
---@return table
local function example_parameter(model)
  for _, word in ipairs { "constant", "revolutions", "size", "" } do
    for _, parameter in ipairs(model.parameters) do
      if parameter.value ~= 0 and (parameter.about or ""):find(word) then return parameter end
    end
  end
  return model.parameters[1]
end

---@param name string
---@return string
function catalogue.study(name)
  local model = find(name)
  local example, outputs, times = example_parameter(model), {}, model.times or { 1 }
  for _, output in ipairs(model.outputs) do outputs[#outputs + 1] = output.name:match "^d%d0$" end
  local spaced = ("pb.linspace(%s, %s, 11)"):format(literal(times[1]), literal(times[#times]))
  local low = math.max(example.value / 2, example.min or -math.huge)
  return STUDY:format(
    model.about or name,
    name,
    name,
    ("%s = %s"):format(example.name, literal(example.value)),
    #times > 12 and spaced or literal(times),
    model.grid and model.grid.axes and NO_ACCURACY or ACCURACY,
    literal(outputs[1] and outputs or { model.outputs[1].name }),
    ("%s = pb.linspace(%s, %s, 11)"):format(example.name, literal(low), literal(example.value))
  )
end

return catalogue
