-- Repeats a DEM compaction as a population balance, with the laws estimated from its event log.
--   pbsweep run sweeps/needle_from_dem.lua [LOG.csv LAWS.csv]
-- LAWS.csv is the output of `pbsweep events LOG.csv`. See docs/dem.md.
local pb = require "pbsweep"

local log = arg[1] and pb.path(arg[1]) or "data/needle_dem_log.csv"
local laws = arg[1] and pb.path(arg[2]) or "data/needle_dem_laws.csv"
local bead = 1e-5 -- m; the monomer_length that `pbsweep events` used

-- The needles of each length, in beads, at the first and the last census.
local events, opening, closing = pb.rows(log), {}, {}
local last_y, longest, beads = events[#events].y, 0, 0
for _, event in ipairs(events) do
  if event.kind == "census" and event.y == 0 then
    opening[event.length] = event.count
    longest, beads = math.max(longest, event.length), beads + event.length * event.count
  elseif event.kind == "census" and event.y == last_y then
    closing[event.length] = event.count
  end
end

local sizes, passing = {}, {}
for length = 1, longest do
  sizes[length] = (length + 0.5) * bead
  passing[length] = (passing[length - 1] or 0) + length * (opening[length] or 0) / beads
end

-- With this density the model's `number` counts the needles of the DEM bed.
local set = { density = 1 / (beads * bead ^ 3) }
for _, law in ipairs(pb.rows(laws)) do
  set[law.parameter] = law.value or error(("%s has no value for %s"):format(laws, law.parameter))
end
for line in io.lines(log) do
  set.kawakita_a = tonumber(line:match "^#.*kawakita_a=([%d.]+)") or set.kawakita_a
end

local needles, squares = 0, 0
for length, count in pairs(closing) do
  needles, squares = needles + count, squares + count * length ^ 2
end
print(("DEM at y = %g: number %g, d32 %.4g µm, d43 %.4g µm"):format(
  last_y, needles, 1e6 * bead * beads / needles, 1e6 * bead * squares / beads))

return pb.study {
  model = pb.models.needle_breakage { classes = math.tointeger(longest), monomer_length = bead },
  set = set,
  initial = pb.psd.measured { sizes = sizes, passing = passing },
  times = { last_y },
  outputs = { "number", "d32", "d43" },
  distributions = true,
}
