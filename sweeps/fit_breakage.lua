-- Fits a power-law breakage model to size distributions measured over time.
--
--   pbsweep run fit_breakage.lua [FILE [START [FIRST [LAST]]]]
--
-- FILE has a sample for each time; the default is synthetic. The fit starts from sample START and
-- matches those from FIRST to LAST. By default it starts from the last sample of the first time,
-- and goes on until the times fall. A START such as feed.csv:2 is taken from another file.
local pb = require "pbsweep"

local file = arg[1] and pb.path(arg[1]) or "data/mill_sieves.csv"
local whole = pb.psd.series(file)
local times = whole.times

local start_file, start = nil, 1
while times[start + 1] == times[1] do start = start + 1 end
if arg[2] then
  start_file = arg[2]:match "^(.+):%d+$"
  start = assert(tonumber(arg[2]:match "[^:]*$"), "START must be a number, or FILE:NUMBER")
end
local first = assert(tonumber(arg[3] or start_file and 1 or start + 1), "FIRST must be a number")
local last = first
while times[last + 1] and times[last + 1] >= times[last] do last = last + 1 end
last = assert(tonumber(arg[4] or last), "LAST must be a number")

local samples = {}
for sample = first, last do samples[#samples + 1] = sample end

local series = pb.psd.series(file, { start = not start_file and start or nil, samples = samples })
local feed = series.start or pb.psd.read(pb.path(start_file), { sample = start })

-- The grid is the instrument's own classes, as far as any sample reaches.
local smallest, largest = math.huge, 0
for _, measured in ipairs { feed, table.unpack(whole.distributions) } do
  local sizes, passing = measured.sizes, measured.passing
  for i, size in ipairs(sizes) do
    if passing[i] > 0 then smallest = math.min(smallest, sizes[i - 1] or size / 2) end
    if (passing[i - 1] or 0) < 1 - 1e-9 then largest = math.max(largest, size) end
  end
end
local edges = { smallest }
for _, size in ipairs(series.distributions[1].sizes) do
  if size > smallest and size <= largest then edges[#edges + 1] = size end
end

local model = pb.model {
  name = "power_law_breakage",
  parameters = {
    s0 = { 0.01, unit = "1/s", about = "breakage rate at 500 µm", min = 0 },
    alpha = { 2, about = "exponent of size in the rate" },
    gamma = { 1, about = "exponent of the fragments' cumulative distribution", min = 0 },
  },
  grid = pb.grid.edges(edges),
  initial = feed,
  breakage = {
    scheme = "sieve",
    rate = function(x, p) return p.s0 * (x.d / 500e-6) ^ p.alpha end,
    fragments = function(x, parent, p) return (x.d / parent.d) ^ p.gamma end,
  },
}

return pb.study {
  model = model,
  outputs = { "d10", "d50", "d90" },
  analysis = pb.fit {
    vary = { s0 = pb.loguniform(1e-5, 10), alpha = pb.uniform(0, 4), gamma = pb.uniform(0.2, 4) },
    data = series,
  },
}
