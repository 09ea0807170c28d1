---@meta _
-- The bundled models. `pbsweep models NAME` lists each one's parameters and outputs.

---@class pbsweep.models
---@field dry_granulation_line fun(): pbsweep.Model
---@field hot_melt_granulation fun(options?: pbsweep.HotMelt): pbsweep.Model
---@field impact_mill fun(): pbsweep.Model
---@field impact_mill_events fun(): pbsweep.Model
---@field needle_breakage fun(options?: pbsweep.Needles): pbsweep.Model

---@class pbsweep.HotMelt
---@field classes? integer
---@field d_min? number

---@class pbsweep.Needles
---@field classes? integer
---@field monomer_length? number
