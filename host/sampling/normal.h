/* The standard normal distribution. */
#pragma once

/* Half the width of a 95% interval, in standard deviations. */
#define NORMAL_95 1.959963984540054

double normal_share(double z);
double normal_quantile(double share);
