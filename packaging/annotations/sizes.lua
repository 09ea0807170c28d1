---@meta _
-- Grids and size distributions.

---@class pbsweep.Grid
---@class pbsweep.Distribution
---@class pbsweep.Series

---@class pbsweep.grid
---@field geometric fun(spec: pbsweep.GeometricGrid): pbsweep.Grid
---@field uniform fun(spec: pbsweep.UniformGrid): pbsweep.Grid
---@field edges fun(spec: pbsweep.ListedGrid): pbsweep.Grid
---@field tensor fun(axes: pbsweep.Axis[]): pbsweep.Grid Two or three components of a granule.

---@class pbsweep.Shape
---@field shape_factor? number Volume over size cubed. Default: a sphere's.
---@field cross_section? number Makes size a length, and volume this times the length.
---@field exact? boolean The classes are part of the physics, as in a chain of monomers.

---@class pbsweep.GeometricGrid: pbsweep.Shape
---@field d_min number The first pivot's size.
---@field ratio? number Of neighbours' volumes. Default: 2.
---@field classes integer

---@class pbsweep.UniformGrid: pbsweep.Shape
---@field d_min? number
---@field d_step? number
---@field d_max? number
---@field v_step? number Even steps of volume, in place of size.
---@field classes integer

---@class pbsweep.ListedGrid: pbsweep.Shape
---@field [integer] number The edges, rising.
---@field pivots? number[] Default: their geometric means.

---Volumes of one component: give `step`, `ratio` or `pivots`.
---@class pbsweep.Axis
---@field name string
---@field classes? integer
---@field first? number The first pivot. Default: `step`.
---@field step? number
---@field ratio? number
---@field zero? boolean With `ratio`: a pivot at 0 comes before `first`.
---@field pivots? number[]

---@class pbsweep.psd
---@field lognormal fun(spec: pbsweep.LognormalSizes): pbsweep.Distribution
---@field rosin_rammler fun(spec: pbsweep.RosinRammler): pbsweep.Distribution
---@field monodisperse fun(spec: pbsweep.Monodisperse): pbsweep.Distribution
---@field exponential fun(spec: pbsweep.Exponential): pbsweep.Distribution
---@field weighted fun(spec: pbsweep.Weighted): pbsweep.Distribution
---@field measured fun(spec: pbsweep.Measured): pbsweep.Distribution
---@field read fun(file: string, options?: pbsweep.SampleReading): pbsweep.Distribution
---@field series fun(file: string, options?: pbsweep.SeriesReading): pbsweep.Series Data to fit.

---@class pbsweep.Total
---@field volume? number Default: 1.
---@field number? number In place of `volume`.
---@field composition? table<string, number> On a tensor grid: parts by volume, by axis.
---@field tails? "outer"|"renormalise" The second drops what lies above the grid.

---@class pbsweep.LognormalSizes: pbsweep.Total
---@field d50 number By volume.
---@field gsd number

---@class pbsweep.RosinRammler: pbsweep.Total
---@field d50 number By volume.
---@field shape number

---@class pbsweep.Monodisperse: pbsweep.Total
---@field d number

---@class pbsweep.Exponential: pbsweep.Total
---@field mean_volume number

---@class pbsweep.Weighted: pbsweep.Total
---@field weight fun(x: pbsweep.Particle): number The relative number of particles at a pivot.

---@class pbsweep.Measured: pbsweep.Total
---@field sizes number[]
---@field passing number[] The fraction of the volume below each size.

---@class pbsweep.Reading
---@field unit? "um"|"mm"|"m"
---@field edge? "lower"|"upper"|"centre"
---@field basis? "volume"|"number"

---@class pbsweep.SampleReading: pbsweep.Reading, pbsweep.Total
---@field sample? string|integer

---@class pbsweep.SeriesReading: pbsweep.Reading
---@field start? string|integer The sample that is the initial distribution.
---@field samples? (string|integer)[]
