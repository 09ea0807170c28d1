-- Reads the mechanisms of one vessel, as pb.model or one of its compartments gives them.
local Law = require "pbsweep.record.law"
local check = require "pbsweep.base.check"
local distribution = require "pbsweep.model.distribution"
local tensor = require "pbsweep.model.tensor"

---@class pb.Compartment
---@field initial? pb.Law
---@field kernel? pb.Law
---@field scheme? string
---@field modes { rate: pb.Law, fragments?: pb.Law, daughters?: pb.Law, scheme?: string }[]
---@field growth? pb.Law
---@field dispersion? pb.Law
---@field motion table<integer, pb.Law> by axis of a tensor grid
---@field nucleation? pb.Law
---@field nucleus_size? pb.Law
---@field feeds { rate: pb.Law, distribution: pb.Law }[]
---@field outlets { rate: pb.Law, to?: string, name?: string }[]

local compartment = {}

compartment.FIELDS =
  { "initial", "aggregation", "breakage", "growth", "motion", "nucleation", "feed", "outflow" }

---Reads each of a mechanism that may be given once or as a list.
---@generic T
---@param value any
---@param what string
---@param read fun(spec: table, what: string): T
---@return T[]
local function one_or_list(value, what, read)
  if not value then return {} end
  if next(check.type(value, "table", what)) ~= nil and value[1] == nil then
    return { read(value, what) }
  end
  local results = {}
  for index, spec in ipairs(check.list(value, what)) do
    results[index] = read(spec, ("%s[%d]"):format(what, index))
  end
  return results
end

---@param value any
---@param what string
---@return pb.Law
local function distribution_law(value, what)
  if distribution.is(value) then
    return { call = function() return value end, name = what, place = check.here() }
  end
  local expected = "a distribution, or a function that returns one"
  check.that(type(value) == "function", value, what, expected)
  return Law.new(value, what, "p")
end

---@param spec table
---@param what string
---@param choices string[]
---@return string? scheme nil leaves the choice to the model
local function read_scheme(spec, what, choices)
  if spec.scheme == nil then return nil end
  return check.choice(spec.scheme, what .. ".scheme", choices)
end

---@param vessel pb.Compartment
---@param spec table
---@param what string
local function read_growth(vessel, spec, what)
  check.fields(spec, what, { "rate", "dispersion" })
  if spec.dispersion ~= nil then
    vessel.dispersion = Law.new(spec.dispersion, what .. ".dispersion", "xps")
  end
  if spec.rate ~= nil or not vessel.dispersion then
    vessel.growth = Law.new(spec.rate, what .. ".rate", "xps")
  end
end

---@param vessel pb.Compartment
---@param spec table
---@param what string
local function read_nucleation(vessel, spec, what)
  check.fields(spec, what, { "rate", "size" })
  vessel.nucleation = Law.new(spec.rate, what .. ".rate", "ps")
  if spec.size ~= nil then vessel.nucleus_size = Law.new(spec.size, what .. ".size", "ps") end
end

---@param spec table
---@param what string
---@return table
local function read_mode(spec, what)
  check.fields(spec, what, { "rate", "fragments", "daughters", "scheme" })
  if spec.daughters and (spec.fragments or spec.scheme) then
    check.fail(what .. " takes daughters, or fragments with a scheme, but not both", "daughters")
  end
  local field = spec.daughters and "daughters" or "fragments"
  local sizes = Law.new(spec[field], what .. "." .. field, "xxp")
  sizes.ordered = true
  return {
    rate = Law.new(spec.rate, what .. ".rate", "xps"),
    [field] = sizes,
    scheme = read_scheme(spec, what, { "fixed_pivot", "sieve", "moments" }),
  }
end

---@param spec table
---@param what string
---@return table
local function read_feed(spec, what)
  check.fields(spec, what, { "rate", "distribution" })
  return {
    rate = Law.new(spec.rate or 1, what .. ".rate", "ps"),
    distribution = distribution_law(spec.distribution, what .. ".distribution"),
  }
end

---@param spec table
---@param what string
---@return table[] outlets one, or the two of a classifier
local function read_outflow(spec, what)
  local split = check.type(spec, "table", what).classifier ~= nil
  local routing = split and { "coarse", "fine" } or { "to", "name" }
  check.fields(spec, what, { "rate", "classifier", table.unpack(routing) })
  local rate = Law.new(spec.rate, what .. ".rate", "xps")
  if not split then return { { rate = rate, to = spec.to, name = spec.name } } end
  local classifier, outlets = Law.new(spec.classifier, what .. ".classifier", "xps"), {}
  for index, side in ipairs { "coarse", "fine" } do
    local route = check.fields(spec[side] or {}, what .. "." .. side, { "to", "name" })
    local law = { signature = "xps", place = classifier.place }
    law.name = ("the %s share of %s"):format(side, classifier.name)
    function law.call(x, p, s)
      local coarse = classifier.call(x, p, s)
      return rate.call(x, p, s) * (side == "coarse" and coarse or 1 - coarse)
    end
    outlets[index] = { rate = law, to = route.to, name = route.name }
  end
  return outlets
end

---@param spec table
---@param prefix string opens the names of its laws in messages
---@param grid pb.Grid
---@return pb.Compartment
function compartment.read(spec, prefix, grid)
  local vessel = {
    initial = spec.initial and distribution_law(spec.initial, prefix .. "initial") or nil,
    modes = one_or_list(spec.breakage, prefix .. "breakage", read_mode),
    feeds = one_or_list(spec.feed, prefix .. "feed", read_feed),
    outlets = {},
  }
  if spec.growth then read_growth(vessel, spec.growth, prefix .. "growth") end
  if spec.nucleation then read_nucleation(vessel, spec.nucleation, prefix .. "nucleation") end
  if spec.aggregation then
    local what = prefix .. "aggregation"
    check.fields(spec.aggregation, what, { "kernel", "scheme" })
    vessel.kernel = Law.new(spec.aggregation.kernel, what .. ".kernel", "xxps")
    vessel.scheme =
      read_scheme(spec.aggregation, what, { "fixed_pivot", "cell_average", "moments" })
  end
  for _, outlets in ipairs(one_or_list(spec.outflow, prefix .. "outflow", read_outflow)) do
    table.move(outlets, 1, #outlets, #vessel.outlets + 1, vessel.outlets)
  end
  tensor.complete(vessel, spec.motion, prefix, grid)
  return vessel
end

---@param vessel pb.Compartment
---@return boolean
function compartment.names_moments(vessel)
  for _, mode in ipairs(vessel.modes) do
    if mode.scheme == "moments" then return true end
  end
  return vessel.scheme == "moments"
end

return compartment
