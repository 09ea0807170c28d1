/* The steps by which a run meets its accuracy, or else learns its error. They keep both in
 * run->accuracy, and each choice of a resolution replaces the evaluator on every rank. */
#pragma once
#include "run/state.h"

/* For the study as it is solved now. Every rank calls it. */
bool run_open_evaluator(Run *run, Error *error);

/* On the other ranks, after TAG_RESOLVE. The leader learns of a failure, and tells it. */
void accuracy_follow(Run *run, Envelope order);

/* On the leader, before and after each solving, counted from 1. A review sets *again if it has
 * chosen a finer resolution. Where it has none to offer, the results stand, with their error. */
bool accuracy_begin_design(Run *run, Error *error);
bool accuracy_review_design(Run *run, size_t solvings, bool *again, Error *error);
bool accuracy_begin_search(Run *run, Error *error);
bool accuracy_review_search(Run *run, size_t solvings, bool *again, Error *error);
