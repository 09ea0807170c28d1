/* Solves the chunks that the results lack, on every device of every rank. */
#pragma once
#include "cli/solvers.h"
#include "store/results.h"
#include "store/table.h"

/* On the leader. `devices` counts those of all ranks; `table` may be NULL. */
bool dispatch_lead(const Results *results, const Solvers *solvers, size_t devices, Table *table,
                   bool quiet, Error *error);

/* On the other ranks, whose failures the leader tells. */
void dispatch_follow(const Layout *layout, const Solvers *solvers);
