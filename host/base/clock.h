#pragma once

/* Seconds from an arbitrary start. */
double wall_seconds(void);
/* Processor time of all the process's threads. */
double cpu_seconds(void);
