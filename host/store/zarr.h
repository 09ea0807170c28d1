/* The metadata and coordinates of results.zarr, in Zarr format 2 with xarray's conventions. */
#pragma once
#include "store/layout.h"

/* Creates the folders and all but the chunks, or mends them. */
bool zarr_describe(const Layout *layout, Error *error);

/* The chunk length of the store at `root`, once it is fully described; 0 if it is not pbsweep's. */
size_t zarr_chunk_length(const char *root);

/* Removes what pbsweep wrote of the arrays listed in `names` (NULL: of every array), and then the
 * folders that this left empty. */
bool zarr_remove(const char *root, const json_t *names, Error *error);
