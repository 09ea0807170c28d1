-- pb.laws.fragments: the fraction of a parent's volume that ends in fragments smaller than x.
local define = require "pbsweep.laws.define"
local recorder = require "pbsweep.recorder"

---@type table<string, pb.LawMaker>
local fragments = {}

---@param name string
---@param defaults table<string, number|false>
---@param formula fun(c: pb.Constants, x: pb.Particle, parent: pb.Particle): number
local function law(name, defaults, formula)
  fragments[name] = define("fragments." .. name, 2, defaults, formula)
end

---Stirling's series, taken ten places up, where it is good to 1e-12.
---@param x number
---@return number
local function log_gamma(x)
  local y, rising = x + 10, 0
  for k = 0, 9 do rising = rising + math.log(x + k) end
  local series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * y ^ 2)) / y ^ 2) / y ^ 2) / y
  return (y - 0.5) * math.log(y) - y + 0.5 * math.log(2 * math.pi) + series - rising
end

---The regularised incomplete beta function below its mean, by its continued fraction.
---@param z number
---@param a number
---@param b number
---@return number
local function lower_beta(z, a, b)
  local fraction = 1
  for m = 20, 0, -1 do
    fraction = 1 - (a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1)) * z / fraction
    if m > 0 then fraction = 1 + m * (b - m) / ((a + 2 * m - 1) * (a + 2 * m)) * z / fraction end
  end
  local log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b)
  return math.exp(a * math.log(z) + b * math.log(1 - z) - log_beta) / (a * fraction)
end

-- Near the mean, the continued fraction needs ever more terms as both a and b grow. Above this,
-- the series about the normal distribution is the more accurate.
local NEARLY_NORMAL, NORMAL_TERMS = 60, 8

---(e - ln(1 + e)) / e^2, without cancelling near 0. It errs only where the beta density vanishes.
---@param e number
---@return number
local function log_remainder(e)
  local u, series = e / (2 + e), 0
  for k = 21, 3, -2 do series = series * u ^ 2 + 1 / k end
  return (1 - 2 * u * series / (2 + e)) / (2 + e)
end

---Let w be the variable in which the beta density is the normal one times w / y, where y is the
---distance from the mean in units of sqrt(a b / (a + b)^3). This gives the power series of w / y,
---from the equation y y' = w (1 + skew y - y^2 / (a + b)).
---@param a number
---@param b number
---@return number[] factors from the power 0
local function beta_over_normal(a, b)
  local skew = (b - a) / (a + b) * math.sqrt(1 / a + 1 / b)
  local y, squared, factors = { 1 }, { 0, 1 }, { [0] = 1 }
  for k = 2, NORMAL_TERMS + 1 do
    squared[k + 1] = 2 * (skew * y[k - 1] - squared[k - 1] / (a + b)) / (k + 1)
    y[k] = squared[k + 1] / 2
    for i = 2, k - 1 do y[k] = y[k] - y[i] * y[k + 1 - i] / 2 end
    factors[k - 1] = 0
    for i = 2, k do factors[k - 1] = factors[k - 1] - y[i] * factors[k - i] end
  end
  return factors
end

---The regularised incomplete beta function for large a and b, by Temme's uniform expansion.
---@param z number
---@param a number
---@param b number
---@return number
local function nearly_normal_beta(z, a, b)
  local mean, rest = a / (a + b), b / (a + b)
  local excess = math.min(z, 1) - mean
  local curvature = log_remainder(excess / mean) / mean + log_remainder(-excess / rest) / rest
  local w = excess * math.sqrt(2 * (a + b) * curvature)
  -- Integrating the series by parts leaves the normal density times a polynomial.
  local factors, polynomial, own, higher = beta_over_normal(a, b), 0, 0, 0
  for k = NORMAL_TERMS, 1, -1 do
    own, higher = factors[k] + (k + 1) * higher, own
    polynomial = polynomial * w + own
  end
  local density = math.exp(-w ^ 2 / 2) / math.sqrt(2 * math.pi)
  return recorder.erfc(-w / math.sqrt(2)) / 2 - density * polynomial / (1 + higher)
end

law("uniform", {}, function(_, x, parent) return (x.v / parent.v) ^ 2 end)

law("halves", {}, function(_, x, parent) return x.v < parent.v / 2 and 0 or 1 end)

law("power", { exponent = false }, function(c, x, parent) return (x.d / parent.d) ^ c.exponent end)

law("austin", { phi = false, gamma = false, beta = false }, function(c, x, parent)
  local ratio = x.d / parent.d
  return c.phi * ratio ^ c.gamma + (1 - c.phi) * ratio ^ c.beta
end)

law("diemer", { count = false, sharpness = 1 }, function(c, x, parent)
  local z, a, b = x.v / parent.v, c.sharpness + 1, c.sharpness * (c.count - 1)
  if a > NEARLY_NORMAL and b > NEARLY_NORMAL then return nearly_normal_beta(z, a, b) end
  if z < (a + 1) / (a + b + 2) then return lower_beta(z, a, b) end
  return 1 - lower_beta(math.max(1 - z, 0), b, a)
end)

law("gaussian", { spread = false }, function(c, x, parent)
  local width = c.spread * math.sqrt(2)
  local u, edge = (x.v / parent.v - 0.5) / width, 0.5 / width
  local pieces = (recorder.erfc(-u) - recorder.erfc(edge)) / 2
  local lighter = width / math.sqrt(math.pi) * (math.exp(-u ^ 2) - math.exp(-edge ^ 2))
  return (pieces - lighter) / recorder.erf(edge)
end)

law("erosion", { volume = false }, function(c, x, parent)
  local chip = math.min(c.volume, parent.v / 2)
  if x.v < chip then return 0 end
  return x.v < parent.v - chip and chip / parent.v or 1
end)

law("vogel", { exponent = false, slope = 0, fade = false }, function(c, x, parent)
  local function fading(d) return 1 + recorder.tanh(d / c.fade - 1) end
  local exponent = math.max(0.1, c.slope * parent.d + c.exponent)
  return (x.d / parent.d) ^ exponent * (fading(x.d) / fading(parent.d))
end)

return fragments
