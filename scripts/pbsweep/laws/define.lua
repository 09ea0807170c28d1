-- What the laws of pb.laws share: each constant may be a number, a name or a function of (p, s).
local Law = require "pbsweep.record.law"
local check = require "pbsweep.base.check"

---@alias pb.Constants table<string, number>
---@alias pb.LawMaker fun(spec?: table<string, pb.Quantity>): function

---Makes a law's constructor. The formula gets the constants' values, then the particles.
---@param name string within pb.laws
---@param particles 1|2
---@param defaults table<string, number|false> false where the constant must be given
---@param formula fun(c: pb.Constants, a: pb.Particle, b: pb.Particle): number
---@return pb.LawMaker
return function(name, particles, defaults, formula)
  local what, names = "pb.laws." .. name, check.sorted_names(defaults)
  return function(spec)
    if getmetatable(spec) and getmetatable(spec).getters then
      error(("%s makes a law; call it with its constants: %s { ... }"):format(what, what), 0)
    end
    spec = check.fields(spec == nil and {} or spec, what, names)
    local quantities, place = {}, check.here()
    for index, field in ipairs(names) do
      local given = spec[field]
      if given == nil then given = defaults[field] or check.fail(what .. " needs " .. field) end
      quantities[index] = Law.new(given, ("%s's %s"):format(what, field), "ps").call
    end
    return function(...)
      local p, s = select(particles + 1, ...)
      if p == nil or (getmetatable(p) and not getmetatable(p).find) then
        local takes = particles == 1 and "one particle" or "two particles"
        check.fail(("%s is a law of %s, then p"):format(what, takes), nil, place)
      end
      local constants = {}
      for index, field in ipairs(names) do constants[field] = quantities[index](p, s) end
      return formula(constants, ...)
    end
  end
end
