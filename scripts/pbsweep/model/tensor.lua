-- Tensor grids: their axes, and what a model on one may and must say.
local Law = require "pbsweep.record.law"
local check = require "pbsweep.base.check"
local recorder = require "pbsweep.recorder"

---@class pb.Axis
---@field name string
---@field pivots number[] volumes of this component, rising

---@class pb.Marginal
---@field name string
---@field unit string
---@field edges number[]
---@field bin_of integer[] for each cell, from 0

local tensor = {}

local AXIS_FIELDS = { "name", "classes", "step", "first", "ratio", "zero", "pivots" }
local MARGINAL_BINS, CELLS_TRIED = 20, 2000

---@param spec table
---@param what string
---@return number[]
local function read_pivots(spec, what)
  local ways = (spec.step and 1 or 0) + (spec.ratio and 1 or 0) + (spec.pivots and 1 or 0)
  if ways ~= 1 then check.fail(what .. " needs one of step, ratio and pivots", spec.name) end
  if spec.pivots then
    return check.list(check.fields(spec, what, { "name", "pivots" }).pivots, what .. "'s pivots")
  end
  if spec.step then check.fields(spec, what, { "name", "classes", "step", "first" }) end
  local count, pivots = check.count(spec.classes, what .. "'s classes", 2), {}
  check.limit("classes", count)
  if spec.step then
    local step = check.positive(spec.step, what .. "'s step")
    local first = check.number(spec.first or step, what .. "'s first")
    for i = 1, count do pivots[i] = first + (i - 1) * step end
    return pivots
  end
  local first = check.positive(spec.first, what .. "'s first")
  local ratio = check.number(spec.ratio, what .. "'s ratio")
  check.that(ratio > 1, ratio, what .. "'s ratio", "above 1")
  pivots[1] = check.type(spec.zero or false, "boolean", what .. "'s zero") and 0 or nil
  for i = 0, count - #pivots - 1 do pivots[#pivots + 1] = first * ratio ^ i end
  return pivots
end

---@param spec table
---@param taken table<string, boolean>
---@return pb.Axis
local function read_axis(spec, taken)
  local name = check.fields(spec, "an axis", AXIS_FIELDS).name
  local is_word = type(name) == "string" and name:find "^[%a_][%w_]*$"
  check.that(is_word, name, "an axis's name", 'a word, such as "solid"')
  if taken[name] then
    check.fail(("'%s' cannot name an axis: a particle already has that field"):format(name), name)
  end
  taken[name] = true
  local what, pivots = ("axis '%s'"):format(name), {}
  for i, given in ipairs(read_pivots(spec, what)) do
    pivots[i] = check.number(given, "each pivot of " .. what)
    local rises = i == 1 or given > pivots[i - 1] * (1 + 1e-9)
    if not (rises and (given == 0 or (given > 1e-100 and given < 1e100))) then
      local message = "%s must be volumes that rise from 0 or more, but pivot %d is %g"
      check.fail(message:format(what, i, given), name)
    end
  end
  check.that(#pivots >= 2, #pivots, "the number of pivots of " .. what, "at least 2")
  check.limit("classes", #pivots)
  return { name = name, pivots = pivots }
end

---@param specs table[]
---@return pb.Axis[]
function tensor.axes(specs)
  check.that(#specs == 2 or #specs == 3, #specs, "the number of a tensor grid's axes", "2 or 3")
  local axes, taken, least = {}, { v = true, d = true }, 0
  for index, spec in ipairs(specs) do
    axes[index] = read_axis(spec, taken)
    least = least + axes[index].pivots[1]
  end
  if least == 0 then
    check.fail "a tensor grid's smallest particle would have no volume: start one axis above 0"
  end
  return axes
end

---@param grid? pb.Grid
---@return string[] none unless it is a tensor grid
function tensor.axis_names(grid)
  local names = {}
  for index, axis in ipairs(grid and grid.axes or {}) do names[index] = axis.name end
  return names
end

---@param grid pb.Grid
---@return integer
function tensor.cell_count(grid)
  local count = 1
  for _, axis in ipairs(grid.axes) do count = count * #axis.pivots end
  return count
end

---@param grid pb.Grid
---@param cell integer from 1, with the last axis fastest
---@return pb.Particle
function tensor.particle(grid, cell)
  local particle, rest = { v = 0.0 }, cell - 1
  for index = #grid.axes, 1, -1 do
    local axis = grid.axes[index]
    particle[axis.name], rest = axis.pivots[rest % #axis.pivots + 1], rest // #axis.pivots
    particle.v = particle.v + particle[axis.name]
  end
  particle.d = (particle.v / grid.shape_factor) ^ (1 / grid.shape_power)
  return particle
end

---Checks a table keyed by the names of a grid's axes.
---@param map any
---@param what string
---@param grid pb.Grid
---@param place? pb.Place
---@return string[] names of all the axes
function tensor.by_axis(map, what, grid, place)
  local names, known = tensor.axis_names(grid), {}
  if not names[1] then check.fail(what .. " needs a tensor grid", what:match "%w+$", place) end
  for _, name in ipairs(names) do known[name] = true end
  for name in pairs(check.type(map, "table", what)) do
    if not known[name] then check.unknown("the grid", "axis", name, names, place) end
  end
  return names
end

---Reads a vessel's motion, and refuses what only one dimension has.
---@param vessel pb.Compartment
---@param motion any
---@param prefix string
---@param grid pb.Grid
function tensor.complete(vessel, motion, prefix, grid)
  vessel.motion = {}
  for axis, name in ipairs(motion and tensor.by_axis(motion, prefix .. "motion", grid) or {}) do
    vessel.motion[axis] =
      motion[name] and Law.new(motion[name], prefix .. "motion." .. name, "xps") or nil
  end
  if not grid.axes then return end
  local function refuse(given, word, instead)
    if given then check.fail(("a tensor grid has no %s; use %s"):format(word, instead), word) end
  end
  refuse(vessel.growth, "growth", "motion, which gives the rate of change along each axis")
  refuse(vessel.dispersion, "dispersion", "a grid of sizes")
  refuse(vessel.nucleus_size, "nucleation.size", "a feed of the nuclei's size and composition")
  refuse(vessel.scheme == "cell_average", "cell_average", "the scheme fixed_pivot")
  for _, mode in ipairs(vessel.modes) do
    refuse(mode.daughters, "daughters", "fragments")
    refuse(mode.scheme == "sieve", "sieve", "the scheme fixed_pivot")
  end
end

---@param specs any
---@return table<string, table>
local function read_marginals(specs)
  local marginals = { size = { function(x) return x.d end, unit = "m" } }
  for name, spec in pairs(check.type(specs or {}, "table", "marginals")) do
    local is_word = type(name) == "string" and name:find "^[%a_][%w_]*$"
    local what = "marginals." .. check.that(is_word, name, "each key of marginals", "a word")
    spec = check.fields(type(spec) == "table" and spec or { spec }, what, { "edges", "unit" }, 1)
    local usual, edges = marginals[name] or {}, spec.edges
    for i, edge in ipairs(check.list(edges or {}, what .. ".edges")) do
      local rises = check.number(edge, what .. ".edges") > (edges[i - 1] or -math.huge)
      check.that(rises, edge, "each of " .. what .. ".edges", "above the one before")
    end
    check.that(not edges or #edges >= 2, edges, what .. ".edges", "a list of at least two numbers")
    marginals[name] = {
      check.type(spec[1] or usual[1], "function", what),
      edges = edges,
      unit = check.type(spec.unit or usual.unit or "", "string", what .. ".unit"),
    }
  end
  return marginals
end

---@param low number
---@param high number
---@param logarithmic boolean
---@return number[]
local function even_edges(low, high, logarithmic)
  local edges = {}
  if high <= low then high = low + math.max(math.abs(low), 1) end
  for i = 0, MARGINAL_BINS do
    local share = i / MARGINAL_BINS
    edges[i + 1] = logarithmic and low * (high / low) ^ share or low + share * (high - low)
  end
  return edges
end

---A value on an edge, to within rounding, is in the bin above; the outer bins take what is beyond.
---@param edges number[]
---@param value number
---@return integer from 0
local function bin_of(edges, value)
  local below, above = 1, #edges
  while above - below > 1 do
    local middle = (below + above) // 2
    if edges[middle] <= value + 1e-12 * math.abs(value) then below = middle else above = middle end
  end
  return below - 1
end

---@param name string
---@param spec table
---@param grid pb.Grid
---@param stride integer between the cells that are taken
---@return number[]
local function marginal_values(name, spec, grid, stride)
  local values, strict = {}, getmetatable(check.strict(tensor.particle(grid, 1), "a particle"))
  for cell = 1, tensor.cell_count(grid), stride do
    local value = spec[1](setmetatable(tensor.particle(grid, cell), strict))
    if type(value) ~= "number" or value ~= value or math.abs(value) == math.huge then
      local message = "marginals.%s must give a finite number for every particle, not %s"
      check.fail(message:format(name, check.describe(value)), name, spec.place)
    end
    values[#values + 1] = value
  end
  return values
end

---Refuses a grid that is too large, then reads a model's marginals and tries them.
---@param specs any
---@param grid? pb.Grid
---@param compartments integer
---@return table<string, table>
function tensor.marginals(specs, grid, compartments)
  if not (grid and grid.axes) then
    return specs and check.fail("marginals needs a tensor grid", "marginals") or {}
  end
  local too_large = recorder.too_large(tensor.cell_count(grid), compartments)
  if too_large then check.fail(too_large, "tensor") end
  local marginals = read_marginals(specs)
  for _, name in ipairs(check.sorted_names(marginals)) do
    marginals[name].place = check.here()
    marginal_values(name, marginals[name], grid, tensor.cell_count(grid) // CELLS_TRIED + 1)
  end
  return marginals
end

---Sorts every cell into a bin of each marginal.
---@param marginals table<string, table>
---@param grid pb.Grid
---@return pb.Marginal[]
function tensor.binned(marginals, grid)
  local results = {}
  for index, name in ipairs(check.sorted_names(marginals)) do
    local spec, low, high = marginals[name], math.huge, -math.huge
    local values = marginal_values(name, spec, grid, 1)
    for _, value in ipairs(values) do low, high = math.min(low, value), math.max(high, value) end
    local edges = spec.edges or even_edges(low, high, name == "size" and low > 0)
    for cell, value in ipairs(values) do values[cell] = bin_of(edges, value) end
    results[index] = { name = name, unit = spec.unit, edges = edges, bin_of = values }
  end
  return results
end

return tensor
