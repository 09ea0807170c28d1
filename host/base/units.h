/* SI values in the units that people read. */
#pragma once

typedef struct {
  const char *name; /* UTF-8; the SI unit itself where no other suits, and "" for "-" */
  double factor;    /* multiplies an SI value */
} DisplayUnit;

/* The unit in which values of about this magnitude read best, such as µm for 3e-4 m. */
DisplayUnit display_unit(const char *si_unit, double magnitude);

typedef struct {
  char text[96];
} Quantity;

/* Four significant digits and a display unit, such as "495.2 µm"; "no value" for NaN. */
Quantity quantity(double value, const char *si_unit);

/* Such as "0.42 s" or "3 min 20 s". */
Quantity duration(double seconds);
