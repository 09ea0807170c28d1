---@meta _
-- The bundled models. `pbsweep models NAME` lists each one's parameters and outputs.

---@class pbsweep.models
---@field cooling_crystalliser fun(options?: pbsweep.Crystalliser): pbsweep.Model
---@field dry_granulation_line fun(): pbsweep.Model
---@field high_shear_breakage fun(options?: pbsweep.HighShear): pbsweep.Model
---@field hot_melt_granulation fun(options?: pbsweep.HotMelt): pbsweep.Model
---@field impact_mill fun(): pbsweep.Model
---@field impact_mill_events fun(): pbsweep.Model
---@field needle_breakage fun(options?: pbsweep.Needles): pbsweep.Model
---@field twin_screw_granulation fun(options?: pbsweep.TwinScrew): pbsweep.Model

---@class pbsweep.Crystalliser
---@field classes? integer
---@field d_min? number
---@field d_max? number

---@class pbsweep.HighShear
---@field kernel? "mechanistic"|"empirical"|"semi_empirical"
---@field fragments? "halves"|"uniform"

---@class pbsweep.HotMelt
---@field classes? integer
---@field d_min? number

---@class pbsweep.Needles
---@field classes? integer
---@field monomer_length? number

---@class pbsweep.TwinScrew
---@field compartments? integer
---@field solid_classes? integer
---@field solid_step? number
---@field liquid_classes? integer
---@field liquid_step? number
---@field gas_classes? integer
---@field gas_step? number
