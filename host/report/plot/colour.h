/* Colours that readers with any common colour blindness can tell apart. */
#pragma once
#include <stddef.h>

typedef unsigned Colour; /* 0xRRGGBB */

enum { INK = 0x1a1a1a, GREY = 0x777777, WHITE = 0xffffff, BLUE = 0x0072b2, ORANGE = 0xd55e00 };
enum { PALE_BLUE = 0x8ecaec, DISTINCT_COLOURS = 8 };

/* For things in no order: Okabe and Ito's palette. */
Colour colour_distinct(size_t index);
/* For `count` things in order, such as times. */
Colour colour_ordered(size_t index, size_t count);

typedef enum {
  RAMP_VIRIDIS,  /* van der Walt and Smith's */
  RAMP_STRENGTH, /* from white, for nothing, to dark */
  RAMP_SIGNED    /* white in the middle */
} Ramp;

/* `position` runs from 0 to 1. */
Colour colour_on_ramp(Ramp ramp, double position);
/* Black or white, whichever reads better on it. */
Colour colour_against(Colour background);
