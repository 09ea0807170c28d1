/* PoCL keeps compiled kernels on disk itself. It offers no device if it cannot write there, and it
 * crashes on a damaged file. */
#pragma once

/* Gives PoCL a folder that works, and removes the files that have changed since it wrote them. Call
 * this before the first OpenCL call; later calls do nothing. */
void pocl_cache_prepare(void);
