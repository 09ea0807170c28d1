/* Parameter values in, outputs out: on one device, on several, or on the ranks of a run. */
#pragma once
#include "evaluate/pool.h"
#include "store/journal.h"

typedef struct Evaluator Evaluator;

/* For one problem, or several that differ only in their processes. Every rank calls it; the
 * problems and the notes must outlive it. Compiles nothing. */
Evaluator *evaluator_open(const Problem *problems, size_t count, Placement placement, Notes *notes,
                          Error *error);
void evaluator_close(Evaluator *evaluator);

const Pool *evaluator_pool(const Evaluator *evaluator);
/* On the best device of this process. */
const EnginePlan *evaluator_plan(const Evaluator *evaluator, size_t problem);

/* On the leader, before the pool's engines are used: see evaluate/preparation.h. It does nothing if
 * they are prepared already. */
bool evaluator_prepare(Evaluator *evaluator, InstanceSample sample, const Precedent *stored,
                       size_t stored_count, Error *error);
/* After a failure: whether a device of this process has given wrong results, and preparing again
 * would give it another strategy. If so, the client is warned and the error cleared. */
bool evaluator_fall_back(Evaluator *evaluator, Error *error);

/* Solves any number of instances, and waits; the first batch also serves to prepare. With a journal
 * or other ranks, the batch must have all the arrays that batch_allocate gives it. */
bool evaluator_solve(Evaluator *evaluator, size_t problem, Batch *batch, Error *error);

/* How many instances of so much arithmetic each a batch may hold before it takes the cards much
 * longer. A method may fill that room with work that it might not need. CPUs have none to spare.
 * The journal keeps the answer, so a method's questions may depend on it. */
size_t evaluator_room(Evaluator *evaluator, double flops_per_instance);

/* The arithmetic of all that it has solved or replayed. */
double evaluator_flops(const Evaluator *evaluator);

/* From now on, batches are answered from the journal as far as it goes, and then added to it. So a
 * method that asks the same questions of the same answers resumes with no code of its own. */
void evaluator_use_journal(Evaluator *evaluator, Journal *journal);

/* Once pool_solving_clock has passed that time, evaluator_solve fails before its next round. */
void evaluator_stop_at(Evaluator *evaluator, double time);
bool evaluator_has_stopped(const Evaluator *evaluator);

/* Names the work for the client's progress; `total` is 0 where it is not known. NULL ends it. */
void evaluator_stage(Evaluator *evaluator, const char *stage, uint64_t total);

/* Tells the client how much each device has solved. */
void evaluator_tell_shares(const Evaluator *evaluator);
