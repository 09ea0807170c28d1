-- What `pbsweep events` takes from the needle model.
local bundled = require "pbsweep.model.bundled"
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"

local events = {}

local CEILINGS = { kawakita_a = 1, l0 = math.huge, monomer_length = math.huge }

---The model's defaults, changed by the option `set`.
---@param settings table<string, number>
---@return table<string, number>
function events.compaction(settings)
  local model = bundled.models.needle_breakage()
  local values = { monomer_length = model.options.monomer_length }
  for _, parameter in ipairs(model.parameters) do values[parameter.name] = parameter.value end
  for _, name in ipairs(check.sorted_names(settings)) do
    local value, ceiling = settings[name], CEILINGS[name]
    if not values[name] then
      local suggestion = check.suggestion(name, check.sorted_names(values))
      error(("%s has no parameter '%s'%s"):format(model.name, name, suggestion), 0)
    elseif not ceiling then
      warn(("%s %s has no effect on the estimates"):format(host.option "set", name))
    elseif value <= 0 or value > ceiling then
      local range = ceiling < math.huge and " and at most " .. ceiling or ""
      error(("%s must be above 0%s, not %g"):format(name, range, value), 0)
    end
    values[name] = value
  end
  return values
end

return events
