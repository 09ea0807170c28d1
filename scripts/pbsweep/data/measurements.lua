-- pb.psd.read and pb.psd.series: measured size distributions, from files.
local check = require "pbsweep.base.check"
local distribution = require "pbsweep.model.distribution"
local files = require "pbsweep.psd_files"
local host = require "pbsweep.host"
local recorder = require "pbsweep.recorder"

---@class pb.Reading
---@field unit? "um"|"mm"|"m"
---@field edge? "lower"|"upper"|"centre" where in its class a size lies
---@field basis? "volume"|"number" what the file's amounts count

---@class pb.Sample
---@field name string
---@field time? number
---@field time_unit_assumed boolean
---@field percentiles_only boolean
---@field sizes number[]
---@field passing number[]

---@class pb.Series
---@field path string
---@field names string[]
---@field times number[] in s, from the start
---@field distributions pb.Distribution[]
---@field start? pb.Distribution

local measurements = {}
local Series = {}

---@param value any
---@return boolean
function measurements.is_series(value) return getmetatable(value) == Series end

---@param name string
---@return string
local function option_pattern(name) return (host.option(name):gsub("%p", "%%%0")) end

---The reader's advice names the caller's options, which do not reach a file that a script reads.
---@param message string
---@return string
local function with_options(message)
  message = message:gsub(option_pattern "basis" .. " (%a%a%a%a%a%a)%f[%A]", 'basis = "%1"')
  for name, choices in pairs { unit = "um, mm or m", edge = "lower, upper or centre" } do
    local quoted = choices:gsub("%a+", '"%0"'):gsub('"or"', "or")
    message = message:gsub(option_pattern(name) .. " " .. choices, name .. " = " .. quoted)
  end
  for _, name in ipairs { "unit", "edge", "basis", "sample" } do
    local pattern = option_pattern(name):gsub("%a$", "%0%%f[%%A]")
    message = message:gsub(pattern, "the option '" .. name .. "'")
  end
  return message
end

---@generic T
---@param value T?
---@param message? string
---@return T
local function or_fail(value, message) return value or check.fail(with_options(message)) end

---Says how the samples at these positions were read.
---@param file userdata
---@param positions integer[]
local function accept(file, positions)
  for _, note in ipairs(or_fail(files.accept(file, positions))) do
    files.note(with_options(note.message), note.is_warning)
  end
end

---@param what string
---@param name any
---@param options pb.Reading
---@return userdata
local function open(what, name, options)
  check.type(name, "string", what .. "'s file")
  for _, field in ipairs { "unit", "edge", "basis" } do
    if options[field] ~= nil then check.type(options[field], "string", what .. "'s " .. field) end
  end
  return or_fail(files.open(name, options.unit, options.edge, options.basis))
end

---A text is a sample's name, and a number its position.
---@param file userdata
---@param count integer
---@param wanted any
---@param what string
---@return integer
local function position_of(file, count, wanted, what)
  if type(wanted) == "string" then return or_fail(files.find(file, wanted)) end
  local position = type(wanted) == "number" and math.tointeger(wanted)
  local expected = ("a name in quotes, or a position from 1 to %d"):format(count)
  check.that(position and position >= 1 and position <= count, wanted, what, expected)
  return position
end

---@param z number
---@return number
local function normal_below(z) return recorder.erfc(-z / math.sqrt(2)) / 2 end

---@param fraction number
---@return number
local function normal_quantile(fraction)
  local low, high = -10, 10
  for _ = 1, 60 do
    local middle = (low + high) / 2
    if normal_below(middle) < fraction then low = middle else high = middle end
  end
  return low
end

---The curve through a few percentiles that is lognormal between them and beyond them.
---@param sample pb.Sample
---@return number[] sizes
---@return number[] passing
local function lognormal_through(sample)
  local reach, step = 4, 0.1
  local sizes, passing, known = {}, {}, sample.sizes
  for i = 1, #known - 1 do
    local z, next_z = normal_quantile(sample.passing[i]), normal_quantile(sample.passing[i + 1])
    local slope = math.log(known[i + 1] / known[i]) / (next_z - z)
    local first = i == 1 and -math.ceil((reach + z) / step) or 0
    local last = i == #known - 1 and (reach - z) / step or (next_z - z) / step - 0.5
    for k = first, math.max(last, 0) do
      sizes[#sizes + 1] = known[i] * math.exp(slope * k * step)
      passing[#passing + 1] = normal_below(z + k * step)
    end
  end
  return sizes, passing
end

---A sample as something to start from.
---@param sample pb.Sample
---@param path string
---@param total pb.Total
---@return pb.Distribution
local function whole_distribution(sample, path, total)
  local sizes, passing = sample.sizes, sample.passing
  if sample.percentiles_only and #sizes > 1 then
    files.note(path .. ": a lognormal curve is assumed between and beyond the percentiles", true)
    sizes, passing = lognormal_through(sample)
  end
  return distribution.measured {
    sizes = sizes, passing = passing,
    volume = total.volume, number = total.number, tails = total.tails,
    composition = total.composition,
  }
end

---@param samples pb.Sample[]
---@param path string
---@param option string
local function note_first(samples, path, option)
  if #samples == 1 then return end
  local message = "%s: the first of %d samples, '%s', is assumed; %s chooses another"
  files.note(message:format(path, #samples, samples[1].name, option), true)
end

---@param name string
---@param options? pb.Reading|pb.Total|{ sample: string|integer }
---@return pb.Distribution
function measurements.read(name, options)
  local fields = { "unit", "edge", "basis", "sample", "volume", "number", "tails", "composition" }
  options = check.fields(options or {}, "pb.psd.read", fields)
  local file = open("pb.psd.read", name, options)
  local samples, path = files.samples(file)
  if options.sample == nil then note_first(samples, path, "the option 'sample'") end
  local position = position_of(file, #samples, options.sample or 1, "pb.psd.read's sample")
  accept(file, { position })
  return whole_distribution(samples[position], path, options)
end

---For the option `initial`, whose faults are not the script's.
---@param file userdata
---@param wanted? string
---@return pb.Distribution
function measurements.initial(file, wanted)
  local samples, path = files.samples(file)
  local position, notes, message = 1, nil, nil
  if wanted then
    position, message = files.find(file, wanted)
  else
    note_first(samples, path, host.option "sample")
  end
  if position then notes, message = files.accept(file, { position }) end
  if not notes then error(message, 0) end
  for _, note in ipairs(notes) do files.note(note.message, note.is_warning) end
  return whole_distribution(samples[position], path, {})
end

---@param file userdata
---@param samples pb.Sample[]
---@param listed any
---@param start? integer
---@return integer[]
local function series_positions(file, samples, listed, start)
  local positions = {}
  if listed ~= nil then
    for i, wanted in ipairs(check.list(listed, "pb.psd.series's samples")) do
      positions[i] = position_of(file, #samples, wanted, "each of pb.psd.series's samples")
    end
    return positions
  end
  local origin = start and samples[start].time or -math.huge
  for position, sample in ipairs(samples) do
    if position ~= start and (sample.time or math.huge) > origin then
      positions[#positions + 1] = position
    end
  end
  return positions
end

---@param sample pb.Sample
---@param path string
---@param origin number
---@return number
local function time_of(sample, path, origin)
  if not sample.time then
    check.fail(("%s: the sample '%s' has no time; head each sample with one, such as '30 s', or "
      .. "list those that have one in 'samples'"):format(path, sample.name))
  elseif sample.time < origin then
    check.fail(("%s: the sample '%s' was taken before the start"):format(path, sample.name))
  elseif #sample.sizes == 0 then
    check.fail(("%s: the sample '%s' holds no material; leave it out with 'samples'"):format(
      path, sample.name))
  end
  if sample.time_unit_assumed then
    files.note(path .. ": the times have no unit, so seconds are assumed", true)
  end
  return sample.time - origin
end

---@param name string
---@param options? pb.Reading|{ start: string|integer, samples: (string|integer)[] }
---@return pb.Series
function measurements.series(name, options)
  local fields = { "unit", "edge", "basis", "start", "samples" }
  options = check.fields(options or {}, "pb.psd.series", fields)
  local file = open("pb.psd.series", name, options)
  local samples, path = files.samples(file)
  local start = options.start
    and position_of(file, #samples, options.start, "pb.psd.series's start")
  local positions = series_positions(file, samples, options.samples, start)
  if #positions == 0 then check.fail(path .. ": the series has no samples after its start") end
  local used = table.move(positions, 1, #positions, 1, {})
  used[#used + 1] = start
  accept(file, used)

  local series = setmetatable({ path = path, names = {}, times = {}, distributions = {} }, Series)
  local origin = start and samples[start].time or 0
  if start then
    if #samples[start].sizes == 0 then check.fail(path .. ": the start holds no material") end
    series.start = whole_distribution(samples[start], path, {})
  end
  if origin ~= 0 then
    files.note(("%s: times count from the start, at %g s"):format(path, origin))
  end
  for i, position in ipairs(positions) do
    local sample = samples[position]
    series.names[i], series.times[i] = sample.name, time_of(sample, path, origin)
    series.distributions[i] =
      distribution.measured { sizes = sample.sizes, passing = sample.passing }
  end
  return series
end

return measurements
