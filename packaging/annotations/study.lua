---@meta _
-- Studies and their analyses.

---@class pbsweep.Study
---@class pbsweep.Analysis
---@class pbsweep.Range
---@class pbsweep.Around
---@alias pbsweep.Vary pbsweep.Around|table<string, pbsweep.Range|pbsweep.Around>

---@class pbsweep.StudySpec
---@field model pbsweep.Model
---@field set? table<string, number> Nominal values of parameters.
---@field times? number[]|"steady" Rising, from 0 or later; or the steady state.
---@field outputs? pbsweep.StudyOutputs Default: all of the model's.
---@field analysis? pbsweep.Analysis Default: one instance.
---@field initial? pbsweep.Distribution Replaces the shape of the model's, and keeps its volume.
---@field distributions? boolean Whether to store whole distributions.
---@field accuracy? number|false The relative error allowed in every output; false skips measuring.
---@field solver? pbsweep.Solver
---@field csv? boolean False leaves out results.csv.
---@field store? boolean False keeps the analysis, but not each instance.

---@class pbsweep.StudyOutputs
---@field [integer] string One of the model's outputs.
---@field [string] pbsweep.Quantity|pbsweep.Output|false The study's own, which follow by name.

---@class pbsweep.Solver
---@field rtol? number Default: 1e-6.
---@field atol? number A share of the total volume, per class. Default: rtol / 100.
---@field max_steps? integer
---@field longest_step? number In seconds.

---@class pbsweep.Normal
---@field mean number
---@field sd number

---@class pbsweep.Lognormal
---@field median number
---@field gsd number The geometric standard deviation, above 1.

---@class pbsweep.Varying
---@field vary pbsweep.Vary `pb.around(...)`, or ranges by parameter name.

---@class pbsweep.Sample: pbsweep.Varying
---@field samples? integer
---@field method? "sobol"|"lhs"
---@field seed? integer

---@class pbsweep.Sobol: pbsweep.Varying
---@field samples? integer The base count, rounded up to a power of two.
---@field second_order? boolean
---@field seed? integer

---@class pbsweep.Morris: pbsweep.Varying
---@field trajectories? integer
---@field seed? integer

---@class pbsweep.DesignSpace
---@field over table<string, number[]> The settings that you control.
---@field vary? pbsweep.Vary What is uncertain.
---@field samples? integer
---@field require table<string, pbsweep.Requirement|pbsweep.Requirement[]> By output.
---@field seed? integer

---@class pbsweep.Requirement
---@field [integer] number `{ low, high }`
---@field min? number
---@field max? number
---@field time? number|number[] One of the study's times, or a span. Default: the last.

---@class pbsweep.Fit: pbsweep.Varying
---@field data pbsweep.Data|pbsweep.Experiment[]
---@field objective? "balanced"|"squares"|"relative"|"log"|"sieve_chi2"|"class_counts"
---@field weights? table<string, number> Factors on the squared residuals, by output.
---@field samples? integer Points of the broad search.
---@field starts? integer Descents.
---@field bootstrap? integer Resampled sets of data; 0 for none.
---@field seed? integer

---A file's name, a series, or rows such as `{ time = 30, d50 = 310e-6 }`.
---@alias pbsweep.Data string|pbsweep.Series|table<string, any>[]

---@class pbsweep.Experiment
---@field data pbsweep.Data
---@field set? table<string, number> Its conditions.
---@field initial? pbsweep.Distribution
---@field population? string The compartment or stream that was measured.
---@field weight? number

---@class pbsweep.Fitted
---@field values table<string, number> The best fit, for `set`.
---@field uncertainty table<string, pbsweep.Range> For `vary`.
