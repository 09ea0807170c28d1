-- pb.fitted: the results of an earlier fit, for another study to start from.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"
local ranges = require "pbsweep.study.ranges"

---@class pb.Fitted
---@field values table<string, number> for `set`
---@field uncertainty table<string, pb.Range> for `vary`: correlated, and as wide as the intervals

local NORMAL_95 = 1.959963984540054

---@param parameter table
---@return pb.Range?
local function range_of(parameter)
  local value, high = parameter.value, parameter.high
  if type(high) ~= "number" or high <= value then return nil end
  local range = parameter.logarithmic
      and ranges.lognormal { median = value, gsd = (high / value) ^ (1 / NORMAL_95) }
    or ranges.normal { mean = value, sd = (high - value) / NORMAL_95 }
  range.low, range.high = parameter.range_low, parameter.range_high
  return range
end

---@param parameters table[]
---@return table<string, pb.Range>
local function uncertainty_of(parameters)
  local uncertainty = {}
  for _, parameter in ipairs(parameters) do
    local range = range_of(parameter)
    if not range then
      check.fail(("the fit gave %s no standard error to draw from"):format(parameter.name))
    end
    range.source, range.correlations = parameters, {}
    for index, other in ipairs(parameters) do
      range.correlations[other.name] = parameter.correlations[index] or 0
    end
    uncertainty[parameter.name] = range
  end
  return uncertainty
end

---@param parameters any
---@return boolean
local function are_sound(parameters)
  for _, p in ipairs(type(parameters) == "table" and parameters or { false }) do
    if type(p) ~= "table" or type(p.name) ~= "string" then return false end
    if type(p.value) ~= "number" or type(p.correlations) ~= "table" then return false end
  end
  return true
end

---@param folder string that holds the fit's results, or its fit.csv
---@return pb.Fitted
return function(folder)
  folder = check.type(folder, "string", "pb.fitted's folder"):gsub("/fit%.%a+$", "")
  local path = host.resolve(folder .. "/fit.json")
  local text, message = host.read(path)
  if not text then check.fail(("pb.fitted needs the results of a fit: %s"):format(message)) end
  local fit = host.json(text)
  if type(fit) ~= "table" or fit.format ~= 1 or not are_sound(fit.parameters) then
    check.fail(("%s is damaged, or from a later version; run the fit again"):format(path))
  end
  local values = {}
  for _, parameter in ipairs(fit.parameters) do values[parameter.name] = parameter.value end
  return setmetatable({ values = values }, {
    __index = function(self, name)
      if name ~= "uncertainty" then
        check.unknown("a fit", "field", name, { "values", "uncertainty" })
      end
      self.uncertainty = uncertainty_of(fit.parameters)
      return self.uncertainty
    end,
  })
end
