#include "base/units.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const struct {
  const char *si;
  double from, below; /* the magnitudes that suit the unit */
  DisplayUnit unit;
} choices[] = {
    {"m", 1e-10, 1e-6, {"nm", 1e9}},    {"m", 1e-6, 1e-3, {"µm", 1e6}},
    {"m", 1e-3, 1, {"mm", 1e3}},        {"m^3", 1e-20, 1e-12, {"µm³", 1e18}},
    {"m^3", 1e-12, 1e-6, {"mm³", 1e9}}, {"m^3", 1e-6, 1e-3, {"cm³", 1e6}},
    {"kg", 1e-7, 1e-3, {"mg", 1e6}},    {"kg", 1e-3, 0.1, {"g", 1e3}},
    {"s", 1e-7, 1e-4, {"µs", 1e6}},     {"s", 1e-4, 0.1, {"ms", 1e3}},
    {"Pa", 1e3, 1e6, {"kPa", 1e-3}},    {"Pa", 1e6, 1e9, {"MPa", 1e-6}},
    {"Pa", 1e9, 1e13, {"GPa", 1e-9}},   {"m/s", 1e-11, 1e-6, {"nm/s", 1e9}},
    {"m/s", 1e-6, 1e-3, {"µm/s", 1e6}},
};

DisplayUnit display_unit(const char *si_unit, double magnitude) {
  /* What rounds to a unit's upper end belongs to the next. */
  double shown = fabs(magnitude) * (1 + 5e-5);
  for (size_t i = 0; i < COUNT_OF(choices); i++)
    if (strcmp(si_unit, choices[i].si) == 0 && shown >= choices[i].from && shown < choices[i].below)
      return choices[i].unit;
  return (DisplayUnit){strcmp(si_unit, "-") == 0 ? "" : si_unit, 1};
}

Quantity quantity(double value, const char *si_unit) {
  Quantity result = {"no value"};
  DisplayUnit unit = display_unit(si_unit, value);
  if (!isnan(value))
    snprintf(result.text, sizeof result.text, "%.4g%s%s", value * unit.factor,
             *unit.name ? " " : "", unit.name);
  return result;
}

Quantity duration(double seconds) {
  Quantity result;
  double whole = round(seconds), minutes = floor(whole / 60);
  if (whole < 60)
    snprintf(result.text, sizeof result.text, "%.*f s", (seconds < 10) + (seconds < 1), seconds);
  else if (minutes < 60)
    snprintf(result.text, sizeof result.text, "%.0f min %.0f s", minutes, fmod(whole, 60));
  else
    snprintf(result.text, sizeof result.text, "%.0f h %.0f min", floor(minutes / 60),
             fmod(minutes, 60));
  return result;
}
