/* A study that is extended many times over needs longer chunks, or it would drown in files. Its
 * results are copied into a second store; saving run.json then decides which of the two counts. */
#pragma once
#include "store/layout.h"

/* Copies the results into a second store for `extended`. False, leaving nothing, if some are
 * missing or the copy cannot be written: the old chunk length must then do. */
bool regroup_copy(const Layout *stored, const Manifest *extended);

/* If there is a second store, puts it in place when run.json has its chunk length, and otherwise
 * removes it. */
bool regroup_settle(const char *root, const Manifest *manifest, Error *error);
