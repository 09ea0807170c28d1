-- Gathers rows of data into samples. A sample is one measured value, or one measured distribution.
local check = require "pbsweep.base.check"

local fit_samples = {}

---@class pb.Point
---@field lower number
---@field upper? number
---@field value number
---@field weight? number the row's factor on its squared residual

---@class pb.DataSample
---@field name string an output, or "passing", "retained" or "count"
---@field is_output? boolean
---@field case integer the conditions, from 1
---@field time number
---@field points pb.Point[]
---@field experiment pb.CheckedExperiment
---@field place pb.Place

local AMOUNTS = { "passing", "retained", "count" }

---@param row table
---@param amount string
---@param place pb.Place
---@return pb.Point
local function point_of(row, amount, place)
  local size, upper, value = row.size, row.size_upper, row[amount]
  if not size or size < 0 or upper and upper <= size then
    local message = "%s needs a size of 0 or more, and any size_upper must be larger"
    check.fail(message:format(amount), amount, place)
  end
  -- Noise may carry a fraction a little way outside.
  if amount ~= "count" and (value < -0.2 or value > 1.2) then
    local message = "%s is a fraction, so %g is impossible; head a column of percentages '%s (%%)'"
    check.fail(message:format(amount, value, amount), amount, place)
  end
  if amount == "passing" then return { lower = 0, upper = size, value = value } end
  return { lower = size, upper = upper or amount == "count" and size or nil, value = value }
end

---@param measured { sizes: number[], passing: number[] }
---@param weight number
---@return pb.Point[]
local function points_of(measured, weight)
  local points = {}
  for index, size in ipairs(measured.sizes) do
    points[index] = { lower = 0, upper = size, value = measured.passing[index], weight = weight }
  end
  return points
end

---Returns a function that adds one row's measurements to `samples`. Rows with the same conditions
---and time make up one distribution, until a size comes again.
---@param samples pb.DataSample[]
---@param experiment pb.CheckedExperiment
---@param scope pb.Scope
---@return fun(row: table, case: integer, time: number, place: pb.Place)
function fit_samples.collector(samples, experiment, scope)
  local open = {}
  return function(row, case, time, place)
    local weight = not (scope.offered.weight or scope.parameters.weight) and row.weight or 1
    if weight < 0 then check.fail("a row's weight must be 0 or more", "weight", place) end
    local function add(name, points, is_output)
      local sample = { name = name, points = points, is_output = is_output, case = case }
      sample.time, sample.experiment, sample.place = time, experiment, place
      samples[#samples + 1] = sample
      return sample
    end
    for _, name in ipairs(check.sorted_names(row)) do
      if scope.offered[name] and not scope.parameters[name] then
        add(name, { { lower = 0, upper = 0, value = row[name], weight = weight } }, true)
      end
    end
    if row.distribution then add("passing", points_of(row.distribution, weight)) end
    for _, amount in ipairs(AMOUNTS) do
      if row[amount] and not scope.offered[amount] and not scope.parameters[amount] then
        local point, key = point_of(row, amount, place), ("%s %d %a"):format(amount, case, time)
        if not open[key] or open[key].sizes[row.size] then
          open[key] = { sizes = {}, points = add(amount, {}).points }
        end
        open[key].sizes[row.size], point.weight = true, weight
        table.insert(open[key].points, point)
      end
    end
  end
end

---The fractions between the sizes of a cumulative curve, with the pan and the top sieve.
---@param points pb.Point[]
---@return pb.Point[]
local function differences(points)
  local fractions, below = {}, { upper = 0, value = 0 }
  for index = 1, #points + 1 do
    local point = points[index] or { upper = math.huge, value = 1 }
    if point.upper > below.upper then
      local value = point.value - below.value
      local weight = math.min(point.weight or math.huge, below.weight or math.huge)
      fractions[#fractions + 1] =
        { lower = below.upper, upper = point.upper, value = value, weight = weight }
    end
    below = point
  end
  return fractions
end

---Sorts a distribution's points, and gives each sieve the next one as its upper size.
---@param sample pb.DataSample
---@param compare string "retained" turns a cumulative curve into fractions
function fit_samples.complete(sample, compare)
  if sample.is_output then return end
  local points, key = sample.points, sample.name == "passing" and "upper" or "lower"
  table.sort(points, function(a, b) return a[key] < b[key] end)
  for index, point in ipairs(points) do
    point.upper = point.upper or points[index + 1] and points[index + 1].lower or math.huge
  end
  if sample.name == "passing" and compare == "retained" then
    sample.name, sample.points = "retained", differences(points)
  end
end

return fit_samples
