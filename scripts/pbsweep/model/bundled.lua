-- pb.models: the bundled models, each loaded when it is first used.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"

local bundled = {}

---@type string[] sorted
bundled.names = {}
for _, path in ipairs(host.embedded()) do
  bundled.names[#bundled.names + 1] = path:match "^scripts/pbsweep/models/([%w_]+)%.lua$"
end

---@param name any
---@return (fun(options?: table): table)? constructor nil if there is no such model
function bundled.find(name)
  for _, known in ipairs(bundled.names) do
    if name == known then return host.framed(require("pbsweep.models." .. name)) end
  end
end

---@type table<string, fun(options?: table): table>
bundled.models = setmetatable({}, {
  __index = function(_, name)
    return bundled.find(name) or check.unknown("pb.models", "model", name, bundled.names)
  end,
  __pairs = function(models)
    local index = 0
    return function()
      index = index + 1
      local name = bundled.names[index]
      return name, name and models[name]
    end
  end,
})

return bundled
