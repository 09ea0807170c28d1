---@meta _
-- The library of laws. Their formulas and units are in the manual's laws.md.

---@class pbsweep.laws
---@field aggregation pbsweep.laws.aggregation Kernels.
---@field breakage pbsweep.laws.breakage Rates.
---@field fragments pbsweep.laws.fragments What a parent breaks into.
---@field classifier pbsweep.laws.classifier The fraction that goes coarse.

---@class pbsweep.laws.aggregation
---@field constant fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field sum fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field product fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field brownian fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field shear fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field gravitational fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field eke fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field thompson fun(spec: pbsweep.Rate): pbsweep.PairLaw
---@field kapur fun(spec: pbsweep.Kapur): pbsweep.PairLaw
---@field coulaloglou_tavlarides fun(spec: pbsweep.Coalescence): pbsweep.PairLaw

---@class pbsweep.Rate
---@field rate pbsweep.Quantity

---@class pbsweep.Kapur: pbsweep.Rate
---@field sum_exponent pbsweep.Quantity
---@field product_exponent pbsweep.Quantity

---@class pbsweep.Coalescence: pbsweep.Rate
---@field drainage pbsweep.Quantity
---@field dissipation pbsweep.Quantity
---@field viscosity pbsweep.Quantity
---@field density pbsweep.Quantity
---@field tension pbsweep.Quantity
---@field holdup? pbsweep.Quantity

---@class pbsweep.laws.breakage
---@field power fun(spec: pbsweep.PowerRate): pbsweep.SizeLaw
---@field exponential fun(spec: pbsweep.ExponentialRate): pbsweep.SizeLaw
---@field austin fun(spec: pbsweep.AustinRate): pbsweep.SizeLaw
---@field king fun(spec: pbsweep.KingRate): pbsweep.SizeLaw
---@field vogel_peukert fun(spec: pbsweep.VogelPeukertRate): pbsweep.SizeLaw

---@class pbsweep.PowerRate: pbsweep.Rate
---@field size pbsweep.Quantity
---@field exponent pbsweep.Quantity

---@class pbsweep.ExponentialRate: pbsweep.Rate
---@field size pbsweep.Quantity
---@field exponent? pbsweep.Quantity

---@class pbsweep.AustinRate: pbsweep.Rate
---@field size? pbsweep.Quantity
---@field exponent pbsweep.Quantity
---@field limit pbsweep.Quantity
---@field decline pbsweep.Quantity

---@class pbsweep.KingRate: pbsweep.Rate
---@field smallest pbsweep.Quantity
---@field largest pbsweep.Quantity
---@field exponent pbsweep.Quantity

---@class pbsweep.VogelPeukertRate: pbsweep.Rate
---@field f_mat pbsweep.Quantity
---@field xw_min pbsweep.Quantity
---@field energy pbsweep.Quantity
---@field impacts? pbsweep.Quantity

---@class pbsweep.laws.fragments
---@field uniform fun(): pbsweep.FragmentLaw
---@field halves fun(): pbsweep.FragmentLaw
---@field power fun(spec: pbsweep.PowerFragments): pbsweep.FragmentLaw
---@field austin fun(spec: pbsweep.AustinFragments): pbsweep.FragmentLaw
---@field diemer fun(spec: pbsweep.DiemerFragments): pbsweep.FragmentLaw
---@field gaussian fun(spec: pbsweep.GaussianFragments): pbsweep.FragmentLaw
---@field erosion fun(spec: pbsweep.ErosionFragments): pbsweep.FragmentLaw
---@field vogel fun(spec: pbsweep.VogelFragments): pbsweep.FragmentLaw

---@class pbsweep.PowerFragments
---@field exponent pbsweep.Quantity

---@class pbsweep.AustinFragments
---@field phi pbsweep.Quantity
---@field gamma pbsweep.Quantity
---@field beta pbsweep.Quantity

---@class pbsweep.DiemerFragments
---@field count pbsweep.Quantity
---@field sharpness? pbsweep.Quantity

---@class pbsweep.GaussianFragments
---@field spread pbsweep.Quantity

---@class pbsweep.ErosionFragments
---@field volume pbsweep.Quantity

---@class pbsweep.VogelFragments
---@field exponent pbsweep.Quantity
---@field slope? pbsweep.Quantity
---@field fade pbsweep.Quantity

---@class pbsweep.laws.classifier
---@field plitt fun(spec: pbsweep.Cut): pbsweep.SizeLaw
---@field molerus fun(spec: pbsweep.Cut): pbsweep.SizeLaw
---@field logistic fun(spec: pbsweep.Cut): pbsweep.SizeLaw

---@class pbsweep.Cut
---@field cut_size pbsweep.Quantity
---@field sharpness pbsweep.Quantity
---@field bypass? pbsweep.Quantity
