local pb = require "pbsweep"
return pb.study { times = { 1 }, analysis = pb.one_at_a_time { vary = pb.around(0.5) },
  model = pb.model {
    name = "all", parameters = { k = 1 },
    grid = pb.grid.geometric { d_min = 1e-5, ratio = 2, classes = 6 },
    initial = function(p) return pb.psd.lognormal { d50 = 2e-5 * p.k, gsd = 1.5, volume = 1 } end,
    aggregation = { scheme = "cell_average", kernel = function(a, b, p) return p.k * 2 end },
    breakage = { { scheme = "sieve",
      rate = function(x, p) if p.k == 1 then return 0 end return 2 end,
      fragments = function(x, parent) return (x.v / parent.v) ^ 2 end } },
    growth = { rate = 3 }, outflow = { rate = "k" },
    nucleation = { rate = pb.input.table { { 0, 1 }, { 2, "k" } } },
    states = { c = { initial = 1, rate = function(p, s) return s.area * 2 end } },
    integrals = { area = function(x) return x.d ^ 2 end },
    outputs = { root = function(p) return pb.bisect(function(x) return x - p.k end, 0, 2, 9) end },
  } }
