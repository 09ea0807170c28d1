-- pb.laws.classifier: grade efficiencies, the fraction of each size that goes with the coarse side.
local define = require "pbsweep.laws.define"
local recorder = require "pbsweep.recorder"

---@type table<string, pb.LawMaker>
local classifiers = {}

---Defines a classifier in which the share `bypass` of every size goes coarse unclassified.
---@param name string
---@param curve fun(d: number, c: pb.Constants): number
local function classifier(name, curve)
  local defaults = { cut_size = false, sharpness = false, bypass = 0 }
  classifiers[name] = define("classifier." .. name, 1, defaults, function(c, x)
    return c.bypass + (1 - c.bypass) * curve(x.d, c)
  end)
end

classifier("plitt", function(d, c)
  return -recorder.expm1(-math.log(2) * (d / c.cut_size) ^ c.sharpness)
end)

classifier("molerus", function(d, c)
  local square = (d / c.cut_size) ^ 2
  return 1 / (1 + math.exp(c.sharpness * (1 - square)) / square)
end)

classifier("logistic", function(d, c) return 1 / (1 + (c.cut_size / d) ^ c.sharpness) end)

return classifiers
