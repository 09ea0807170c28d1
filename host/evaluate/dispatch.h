/* Solves the chunks of a fixed design that a store lacks. Each rank writes its own. */
#pragma once
#include "evaluate/pool.h"
#include "store/results.h"
#include "store/table.h"

/* On the leader, which sends the others the manifest with TAG_FILL. `table` may be NULL. */
bool dispatch_lead(const Pool *pool, const Results *results, Table *table, Error *error);

/* On the other ranks, whose failures the leader tells. With a `failure`, they solve nothing. */
void dispatch_follow(const Pool *pool, const Layout *layout, const Error *failure);
