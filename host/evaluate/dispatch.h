/* Solves the chunks of a fixed design that the results lack. Each rank stores and sums its own. */
#pragma once
#include "evaluate/gathering.h"
#include "evaluate/pool.h"
#include "store/results.h"
#include "store/table.h"

/* On the leader, which sends the others the manifest with TAG_FILL. `table` may be NULL. The
 * gathering comes empty, and is left finished. */
bool dispatch_lead(const Pool *pool, const Results *results, Gathering *gathering, Table *table,
                   Error *error);

/* On the other ranks, whose failures the leader tells. With a `failure`, they solve nothing. */
void dispatch_follow(const Pool *pool, const Layout *layout, Gathering *gathering,
                     const Error *failure);
