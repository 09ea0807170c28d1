-- Users' tables of named columns, such as listed cases and data to fit, read as Lua rows.
local check = require "pbsweep.base.check"
local host = require "pbsweep.host"

local rows = {}

---Units that a header may name: the SI unit, and how many of that make one.
local UNITS = {}
for si, factors in pairs {
  m = { nm = 1e-9, um = 1e-6, ["µm"] = 1e-6, ["μm"] = 1e-6, mu = 1e-6, mm = 1e-3, cm = 1e-2 },
  s = { ms = 1e-3, sec = 1, min = 60, h = 3600 },
  kg = { mg = 1e-6, g = 1e-3 },
  ["1/s"] = { Hz = 1, rpm = 1 / 60, ["1/min"] = 1 / 60, ["1/h"] = 1 / 3600 },
  ["kg/s"] = { ["g/s"] = 1e-3, ["g/min"] = 1e-3 / 60, ["kg/min"] = 1 / 60, ["kg/h"] = 1 / 3600 },
  Pa = { kPa = 1e3, MPa = 1e6, GPa = 1e9, bar = 1e5 },
  [""] = { ["%"] = 0.01, ["-"] = 1 },
} do
  for unit, factor in pairs(factors) do UNITS[unit] = { si = si, factor = factor } end
end

---So that a results.csv can be read back.
local IGNORED = { instance = true, status = true }

local LABELS = {}
for name in ("id no no. # index run case sample batch experiment replicate"):gmatch "%S+" do
  LABELS[name] = true
end

---@param text string
---@return string
local function plain(text) return (text:lower():gsub("[%s%-]+", "_")) end

---So that kg/m3, kg/m³ and kg/m^3 are one unit.
---@param unit string
---@return string
local function plain_unit(unit)
  return (unit:lower():gsub("²", "2"):gsub("³", "3"):gsub("[%s^*]", ""))
end

---The one name that a header spells, in any letter case.
---@param header string
---@param units table<string, string>
---@return string?
local function name_in(header, units)
  if units[header] then return header end
  if header == "t" and units.time then return "time" end
  local found
  for name in pairs(units) do
    if plain(name) == plain(header) then
      if found then return nil end
      found = name
    end
  end
  return found
end

---Reads a header such as "d50", "d50 (um)", "time [min]" or "d50_um".
---@param header string
---@param units table<string, string> the SI unit of each name that may appear
---@param place pb.Place
---@param is_label boolean whether the column may be passed over
---@return string? name
---@return number? factor to SI
local function read_header(header, units, place, is_label)
  local name = name_in(header, units)
  if name then return name, 1 end
  local stem, unit = header:match "^(.-)%s*[(%[]%s*(.-)%s*[)%]]$"
  local bracketed = stem ~= nil
  if not bracketed then stem, unit = header:match "^(.*)[_ ]([^_ ]+)$" end
  name = stem and name_in(stem, units)
  local si = name and (units[name] == "-" and "" or units[name])
  if name and plain_unit(unit) == plain_unit(si) and not UNITS[unit] then return name, 1 end
  local known = name and (UNITS[unit] or si ~= "Pa" and UNITS[unit:lower()])
  if known and known.si == si then return name, known.factor end
  if name and (bracketed or known) then
    local message = "the column '%s' cannot be converted: the model gives %s %s"
    check.fail(message:format(header, name, si == "" and "no unit" or "in " .. si), nil, place)
  end
  if is_label then return nil end
  local suggestion = check.suggestion(bracketed and stem or header, check.sorted_names(units))
  if units.time and (header:find "^%d" or plain(header):find "sieve") then
    suggestion = suggestion .. " A table of size distributions is read by pb.psd.series"
  end
  return check.fail(("the column '%s' is not known here%s"):format(header, suggestion), nil, place)
end

---Dividing by 1e6 turns 180 into the same bits as 180e-6; multiplying by 1e-6 need not.
---@param value number
---@param factor number
---@return number
local function converted(value, factor)
  return factor < 1 and value / math.floor(1 / factor + 0.5) or value * factor
end

---Whether a column only tells the rows apart: it has such a name, or holds no numbers.
---@param records userdata
---@param column integer
---@param title string
---@param count integer
---@return boolean
local function labels_rows(records, column, title, count)
  if LABELS[plain(title)] then return true end
  for row = 1, count do
    local value, _, text = records:number(row, column)
    if value or (text and text:find "^[%d.]+%s") then return false end
  end
  return true
end

---A cell in SI units. It may name its own, as in "0.5 min".
---@param records userdata
---@param row integer
---@param column integer
---@param factor number that of the header
---@param si string
---@return number?
local function cell_value(records, row, column, factor, si)
  local value, message, text = records:number(row, column)
  if not message then return value and converted(value, factor) end
  local digits, unit = text:match "^([-+]?[%d.]+[eE]?[-+]?%d*)%s*(.+)$"
  local own = UNITS[unit] or (unit == si and { si = si, factor = 1 })
  value = own and own.si == (si == "-" and "" or si) and tonumber(digits)
  return value and converted(value, own.factor) or error(message, 0)
end

---@class pb.Columns
---@field values table<string, number[]> by name, in SI units, with gaps for empty cells
---@field names string[] in the file's order
---@field count integer of rows
---@field place_of fun(row: integer): pb.Place

---The columns of a file, which must all be among the known names.
---@param path string resolved
---@param units table<string, string> the SI unit of each name that may appear
---@return pb.Columns
function rows.columns(path, units)
  local records, header, header_line, count = host.records(path)
  local header_place = { source = "@" .. path, line = header_line }
  local values, names = {}, {}
  for column, title in ipairs(header) do
    local name, factor
    if not IGNORED[plain(title)] then
      local is_label = labels_rows(records, column, title, count)
      name, factor = read_header(title, units, header_place, is_label)
      if not name then host.note(("%s: the column '%s' is not used"):format(path, title)) end
    end
    if name then
      if values[name] then check.fail(("two columns give %s"):format(name), nil, header_place) end
      local list = {}
      values[name], names[#names + 1] = list, name
      for row = 1, count do list[row] = cell_value(records, row, column, factor, units[name]) end
    end
  end
  if #names == 0 then check.fail("no column is known here", nil, header_place) end
  local function place_of(row) return { source = "@" .. path, line = records:line(row) } end
  return { values = values, names = names, count = count, place_of = place_of }
end

---The same, row by row.
---@param path string
---@param units table<string, string>
---@return table<string, number>[] rows without the empty cells
---@return fun(row: integer): pb.Place
function rows.read(path, units)
  local columns, list = rows.columns(path, units), {}
  for row = 1, columns.count do
    list[row] = {}
    for name, values in pairs(columns.values) do list[row][name] = values[row] end
  end
  return list, columns.place_of
end

---The rows of a CSV, text or xlsx file, keyed by its headers. An empty cell is nil.
---@param file string
---@return table<string, number|string>[]
function rows.raw(file)
  local path = host.resolve(check.type(file, "string", "pb.rows' file"))
  local records, header, _, count = host.records(path)
  local list = {}
  for row = 1, count do
    list[row] = {}
    for column, title in ipairs(header) do
      local value, _, text = records:number(row, column)
      list[row][title] = value or text
    end
  end
  return list
end

return rows
