#include "report/plot/scale.h"

#include "base/units.h"

#include <math.h>
#include <string.h>

Extent extent_with(Extent extent, const double *values, size_t count) {
  for (size_t i = 0; i < count; i++) {
    if (!isfinite(values[i])) continue;
    if (values[i] < extent.low) extent.low = values[i];
    if (values[i] > extent.high) extent.high = values[i];
  }
  return extent;
}

Extent extent_of(const double *values, size_t count) {
  return extent_with((Extent){INFINITY, -INFINITY}, values, count);
}

double scale_position(const Scale *scale, double value) {
  if (!scale->logarithmic) return (value - scale->low) / (scale->high - scale->low);
  return value <= 0 ? -1 : log(value / scale->low) / log(scale->high / scale->low);
}

static void add_tick(Scale *scale, double at, Label name) {
  double position = scale_position(scale, at);
  if (scale->tick_count < MAX_TICKS && position > -1e-9 && position < 1 + 1e-9)
    scale->ticks[scale->tick_count++] = (Tick){at, name};
}

/* What multiplies SI values on the ticks; sets the title to say so. */
static double choose_unit(Scale *scale, const char *name, const char *si_unit, double magnitude) {
  DisplayUnit unit = display_unit(si_unit, magnitude);
  if (strcmp(si_unit, "s") == 0 && magnitude > 2e4) unit = (DisplayUnit){"h", 1.0 / 3600};
  double shown = magnitude * unit.factor, power = 0;
  if (!scale->logarithmic && shown > 0 && (shown >= 1e5 || shown < 5e-3))
    power = floor(log10(shown));
  Label prefix = power != 0 ? label("10^%.0f%s", power, *unit.name ? " " : "") : (Label){""};
  scale->title = *name && (power != 0 || *unit.name)
                     ? label("%s (%s%s)", name, prefix.text, unit.name)
                     : label("%s%s%s", name, prefix.text, unit.name);
  return unit.factor / pow(10, power);
}

static void add_even_ticks(Scale *scale, double factor, bool whole) {
  double low = scale->low * factor, high = scale->high * factor;
  double rough = (high - low) / 6, decade = pow(10, floor(log10(rough))), ratio = rough / decade;
  double step = decade * (ratio <= 1.05 ? 1 : ratio <= 2.2 ? 2 : ratio <= 5.5 ? 5 : 10);
  if (whole) step = fmax(step, factor);
  int decimals = (int)fmin(fmax(0, -floor(log10(step) + 1e-9)), 12);
  for (int i = 0; i < 10; i++) {
    double value = (ceil(low / step - 1e-9) + i) * step;
    add_tick(scale, value / factor,
             label("%s%.*f", value < 0 ? "−" : "", value == 0 ? 0 : decimals, fabs(value)));
  }
}

static void add_decade_ticks(Scale *scale, double factor) {
  double low = log10(scale->low * factor), high = log10(scale->high * factor), span = high - low;
  int stride = (int)ceil(span / 7);
  bool plain = low > -4 && high < 5;
  for (int power = (int)floor(low); power <= (int)ceil(high); power++) {
    if (power % stride != 0) continue;
    for (int digit = 1; digit < (span < 4 ? 10 : 2); digit++) {
      double value = digit * pow(10, power);
      Label name = plain        ? label("%g", value)
                   : digit == 1 ? label("10^%d", power)
                                : label("%d×10^%d", digit, power);
      bool named = digit == 1 || (span < (plain ? 2.6 : 1.8) && (digit == 2 || digit == 5)) ||
                   (span < 1.1 && plain && (digit == 3 || digit == 7));
      add_tick(scale, value / factor, named ? name : (Label){""});
    }
  }
}

/* An extent that can be drawn: finite, and wide enough not to magnify rounding errors. */
static Extent drawable(Extent extent) {
  const double huge = 1e290, tiny = 1e-290;
  if (!(extent.low <= extent.high)) return (Extent){0, 1};
  extent = (Extent){fmin(fmax(extent.low, -huge), huge), fmin(fmax(extent.high, -huge), huge)};
  double size = fmax(fabs(extent.low), fabs(extent.high));
  if (size < tiny) return (Extent){0, 1};
  if (extent.high - extent.low > 1e-7 * size) return extent;
  return (Extent){extent.low - size / 20, extent.high + size / 20};
}

Scale scale_of(const char *name, const char *si_unit, Extent extent, unsigned flags) {
  if (flags & SCALE_WITH_ZERO) extent = extent_with(extent, &(double){0}, 1);
  extent = drawable(extent);
  double ratio = extent.low > 1e-290 ? extent.high / extent.low : 0;
  bool logarithmic =
      ratio < 1e290 && (flags & SCALE_LOG ? ratio > 4 : flags & SCALE_LOG_IF_WIDE && ratio > 100);
  Scale scale = {.low = extent.low, .high = extent.high, .logarithmic = logarithmic};
  double margin = flags & SCALE_TIGHT ? 0 : 0.04;
  if (logarithmic) {
    scale.low /= pow(ratio, margin);
    scale.high *= pow(ratio, margin);
    /* Sizes that span decades are given in µm by custom, even past a millimetre. */
    double middle = extent.low * sqrt(ratio);
    if (strcmp(si_unit, "m") == 0 && extent.low < 2e-4 && middle > 1e-3) middle = 1e-4;
    add_decade_ticks(&scale, choose_unit(&scale, name, si_unit, middle));
    return scale;
  }
  margin *= extent.high - extent.low;
  if (extent.low != 0) scale.low -= margin;
  if (extent.high != 0) scale.high += margin;
  double size = fmax(fabs(extent.low), fabs(extent.high));
  if (strcmp(si_unit, "m") == 0 && size < 2e-3 && size >= 1e-3) size = 9e-4;
  add_even_ticks(&scale, choose_unit(&scale, name, si_unit, size), flags & SCALE_WHOLE);
  return scale;
}

/* The widest step over the mean step: 1 for even spacing. */
static double unevenness(const double *rising, size_t count, bool logarithmic) {
  if (count < 2) return 1;
  if (logarithmic && !(rising[0] > 0)) return INFINITY;
  double widest = 0, sum = 0;
  for (size_t i = 1; i < count; i++) {
    double step = logarithmic ? log(rising[i] / rising[i - 1]) : rising[i] - rising[i - 1];
    widest = fmax(widest, step);
    sum += step;
  }
  return widest * (double)(count - 1) / sum;
}

bool is_geometric(const double *rising, size_t count) {
  return count > 2 && unevenness(rising, count, true) < 0.99 * unevenness(rising, count, false);
}

Scale scale_along(const char *name, const char *si_unit, const double *rising, size_t count) {
  Extent extent = extent_of(rising, count);
  bool logarithmic = is_geometric(rising, count) && extent.high > 15 * extent.low;
  return scale_of(name, si_unit, extent, logarithmic ? SCALE_LOG : 0);
}

/* Cells of one size, with some of their values on the ticks. */
static Scale scale_by_rank(const char *name, const char *si_unit, const double *rising,
                           size_t count, double *edges) {
  Scale scale = {.low = -0.5, .high = (double)count - 0.5};
  double factor = choose_unit(&scale, name, si_unit, fmax(-rising[0], rising[count - 1]));
  for (size_t i = 0; i <= count; i++) edges[i] = (double)i - 0.5;
  for (size_t i = 0; i < count; i += (count + 6) / 7) {
    double value = rising[i] * factor;
    add_tick(&scale, (double)i,
             fabs(value) >= 1000 && fabs(value) < 1e6 ? label("%.0f", value)
                                                      : label("%.3g", value));
  }
  return scale;
}

Scale scale_of_cells(const char *name, const char *si_unit, const double *rising, size_t count,
                     double *edges) {
  bool logarithmic = is_geometric(rising, count);
  if (count <= 7 || !(unevenness(rising, count, logarithmic) < 2.1))
    return scale_by_rank(name, si_unit, rising, count, edges);
  for (size_t i = 1; i < count; i++)
    edges[i] =
        logarithmic ? sqrt(rising[i - 1]) * sqrt(rising[i]) : (rising[i - 1] + rising[i]) / 2;
  double first = rising[0], last = rising[count - 1];
  edges[0] = logarithmic ? first * (first / edges[1]) : 2 * first - edges[1];
  edges[count] = logarithmic ? last * (last / edges[count - 1]) : 2 * last - edges[count - 1];
  return scale_of(name, si_unit, extent_of(edges, count + 1),
                  SCALE_TIGHT | (logarithmic ? SCALE_LOG : 0));
}

Scale scale_of_names(const char *const *names, size_t count, bool downwards) {
  double end = (double)count - 0.5;
  Scale scale = {.low = downwards ? end : -0.5, .high = downwards ? -0.5 : end, .of_names = true};
  for (size_t i = 0; i < count; i++) add_tick(&scale, (double)i, label_fitted(names[i], 12, 160));
  return scale;
}
