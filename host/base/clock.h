#pragma once

/* Seconds from an arbitrary start. */
double wall_seconds(void);

void sleep_seconds(double seconds);
