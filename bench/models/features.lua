-- A study for each scheme, integrator and kind of output that the bundled models do not reach.
local pb = require "pbsweep"

local grid = pb.grid.geometric { d_min = 20e-6, ratio = 2, classes = 32 }
local initial = pb.psd.lognormal { d50 = 160e-6, gsd = 1.5, volume = 1 / 1665 }

local function equipartition(a, b, p)
  return p.beta0 * (a.d + b.d) ^ 2 * math.sqrt(1 / a.d ^ 3 + 1 / b.d ^ 3)
end

---Hot melt on the high-order scheme.
---@param growth? table
---@return table
local function moments(growth)
  local model = pb.model {
    parameters = { beta0 = 7.5e-9 },
    grid = grid,
    initial = initial,
    aggregation = { kernel = equipartition, scheme = "moments" },
    growth = growth,
  }
  return { model = model, times = { 30, 60, 90, 120 } }
end

-- It needs the implicit steps, because its largest classes break a million times a second.
local function stiff_losses()
  local model = pb.model {
    parameters = { beta0 = 7.5e-9 },
    grid = grid,
    initial = initial,
    aggregation = { kernel = equipartition },
    breakage = {
      rate = function(x) return 1e-3 * (x.d / 160e-6) ^ 4 end,
      fragments = pb.laws.fragments.uniform(),
    },
  }
  return { model = model, times = { 60 } }
end

-- A fast state beside a convolution, which has no Jacobian to factorise.
local function stiff_convolution()
  local model = pb.model {
    grid = pb.grid.tensor {
      { name = "solid", step = 1, classes = 8 },
      { name = "liquid", step = 1, first = 0, classes = 4 },
    },
    initial = pb.psd.weighted { number = 1, weight = function(x) return x.v < 2.5 and 1 or 0 end },
    aggregation = { kernel = function(_, _, _, s) return 0.1 * s.heat end },
    states = {
      heat = { initial = 1, rate = function(_, s) return 2e3 * (s.number - s.heat ^ 2) end },
    },
  }
  return { model = model, times = { 1 } }
end

local studies = {
  ["moments"] = moments,
  ["moments, growth"] = function() return moments { rate = function() return 1e-7 end } end,
  ["stiff"] = function() return { model = require "emulsion", times = { 3600 } } end,
  ["stiff losses"] = stiff_losses,
  ["steady"] = function() return { model = require "emulsion", times = "steady" } end,
  ["stiff, convolved"] = stiff_convolution,
  ["over time"] = function()
    return {
      model = pb.models.hot_melt_granulation(),
      times = { 120 },
      outputs = {
        widest = pb.over_time("span", "max"),
        coarse = pb.first_time(function(_, s) return s.d50 - 200e-6 end),
      },
    }
  end,
}

local study = assert(studies[arg[1]], "name one of the studies")()
study.outputs = study.outputs or { "d50" }
return pb.study(study)
