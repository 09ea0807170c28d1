-- pb.grid: the classes that particles are counted in.
local check = require "pbsweep.base.check"
local recorder = require "pbsweep.recorder"
local tensor = require "pbsweep.model.tensor"

---@class pb.Grid
---@field pivots number[] sizes, rising
---@field edges number[] one more than the pivots
---@field shape_factor number volume = shape_factor * size ^ shape_power
---@field shape_power number
---@field spacing "logarithm"|"diameter"|"volume"
---@field nucleus number the default size at birth, for the scheme "moments"
---@field by_edges? boolean
---@field exact? boolean
---@field axes? pb.Axis[] of a tensor grid, which has neither pivots nor edges of its own

local grid = {}

---@param spec table
---@param what string
---@param names string[] the fields besides those of the particles' shape
---@param positions? integer
---@return pb.Grid
local function begin(spec, what, names, positions)
  local fields = { "shape_factor", "cross_section", "exact", table.unpack(names) }
  check.fields(spec, what, fields, positions)
  if spec.shape_factor and spec.cross_section then
    check.fail(what .. " takes shape_factor or cross_section, not both", "cross_section")
  end
  local factor = spec.cross_section or spec.shape_factor or math.pi / 6
  return {
    kind = "grid",
    shape_factor = check.positive(factor, spec.cross_section and "cross_section" or "shape_factor"),
    shape_power = spec.cross_section and 1 or 3,
    exact = check.type(spec.exact or false, "boolean", "exact"),
    pivots = {},
    edges = {},
  }
end

---@param count any
---@return integer
local function class_count(count)
  count = check.count(count, "the grid's classes", 2)
  local excess = recorder.excess("classes", count)
  if excess then check.fail(excess, "classes") end
  return count
end

---@param result pb.Grid
---@return pb.Grid
local function finish(result)
  local pivots, edges = result.pivots, result.edges
  for i, size in ipairs(pivots) do
    local volume = result.shape_factor * size ^ result.shape_power
    if not (volume > 1e-100 and volume < 1e100) then
      check.fail(("class %d of the grid has the impossible size %g m"):format(i, size))
    end
    local distinct = i == 1 or size > pivots[i - 1] * (1 + 1e-9)
    if not (distinct and edges[i] >= 0 and edges[i] <= size and size <= edges[i + 1]) then
      check.fail("the grid's sizes must rise, with each pivot between its edges: see class " .. i)
    end
  end
  return result
end

---@param result pb.Grid
---@param count integer
---@param size_at fun(index: number): number where the first pivot has index 0
---@return pb.Grid
local function fill(result, count, size_at)
  for i = 0, count do
    result.edges[i + 1] = size_at(i - 0.5)
    result.pivots[i + 1] = i < count and size_at(i) or nil
  end
  result.nucleus = result.nucleus or result.pivots[1]
  return finish(result)
end

---Pivots whose volumes rise by `ratio` (default 2).
---@param spec { d_min: number, ratio?: number, classes: integer }
---@return pb.Grid
function grid.geometric(spec)
  local result = begin(spec, "pb.grid.geometric", { "d_min", "ratio", "classes" })
  local d_min = check.positive(spec.d_min, "the grid's d_min")
  local ratio = check.number(spec.ratio or 2, "the grid's ratio")
  check.that(ratio > 1, ratio, "the grid's ratio", "above 1")
  result.spacing = "logarithm"
  return fill(result, class_count(spec.classes), function(index)
    return d_min * ratio ^ (index / result.shape_power)
  end)
end

---Pivots at even steps of size (from d_min, by d_step or up to d_max) or of volume (v_step).
---@param spec { d_min?: number, d_step?: number, d_max?: number, v_step?: number,
---classes: integer }
---@return pb.Grid
function grid.uniform(spec)
  local result = begin(spec, "pb.grid.uniform", { "d_min", "d_step", "d_max", "v_step", "classes" })
  local count = class_count(spec.classes)
  local ways = (spec.d_step and 1 or 0) + (spec.d_max and 1 or 0) + (spec.v_step and 1 or 0)
  if ways ~= 1 or (spec.v_step and spec.d_min) then
    check.fail "pb.grid.uniform needs d_step or d_max (d_min is optional), or v_step alone"
  end
  if spec.v_step then
    local step = check.positive(spec.v_step, "the grid's v_step") / result.shape_factor
    result.spacing = "volume"
    return fill(result, count, function(index)
      return ((index + 1) * step) ^ (1 / result.shape_power)
    end)
  end
  local first = spec.d_min and check.positive(spec.d_min, "the grid's d_min")
  local step = spec.d_step and check.positive(spec.d_step, "the grid's d_step")
  if not step then
    local last = check.positive(spec.d_max, "the grid's d_max")
    check.that(last > (first or 0), last, "the grid's d_max", "above d_min")
    step = first and (last - first) / (count - 1) or last / count
  end
  result.spacing = "diameter"
  result.nucleus = first or 0
  return fill(result, count, function(index) return math.max(0, (first or step) + index * step) end)
end

---Classes between the listed sizes. Pivots are their geometric means, unless `pivots` lists them.
---@param spec number[]|{ pivots?: number[] }
---@return pb.Grid
function grid.edges(spec)
  local result = begin(spec, "pb.grid.edges", { "pivots" }, #check.type(spec, "table", "edges"))
  check.that(#spec >= 3, #spec, "the number of edges", "at least 3")
  local count, edges = class_count(#spec - 1), result.edges
  for i = 1, count + 1 do
    edges[i] = check.number(spec[i], ("edge %d of pb.grid.edges"):format(i))
    if edges[i] < 0 or (i > 1 and edges[i] <= edges[i - 1]) then
      check.fail(("the edges must rise from 0 or more, but edge %d is %g"):format(i, edges[i]))
    end
  end
  local given = spec.pivots and check.list(spec.pivots, "pivots")
  if given then check.that(#given == count, #given, "the number of pivots", tostring(count)) end
  for i = 1, count do
    local mean = edges[i] > 0 and math.sqrt(edges[i] * edges[i + 1]) or edges[i + 1] / 2
    result.pivots[i] = given and check.positive(given[i], "each of the pivots") or mean
  end
  local first, last = edges[2] - edges[1], edges[count + 1] - edges[count]
  result.spacing = math.abs(last / first - 1) < 0.01 and "diameter" or "logarithm"
  result.by_edges = true
  result.nucleus = edges[1]
  return finish(result)
end

---Every combination of the pivots of two or three axes, each the volume of one component. An axis
---is uniform (step, first), geometric (first, ratio, zero) or listed (pivots).
---@param spec { name: string, classes?: integer, step?: number, first?: number, ratio?: number,
---zero?: boolean, pivots?: number[] }[]
---@return pb.Grid
function grid.tensor(spec)
  check.fields(spec, "pb.grid.tensor", { "shape_factor" }, #check.type(spec, "table", "the axes"))
  local result = begin(spec, "pb.grid.tensor", {}, #spec)
  result.axes = tensor.axes(spec)
  return result
end

return check.strict(grid, "pb.grid")
