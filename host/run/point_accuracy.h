/* The accuracy of a study that is solved at a caller's points. */
#pragma once
#include "run/variants.h"

/* The values for which a variant's resolution has been checked, and what solves at it. */
CheckedBox *checked_box_new(size_t columns);
void checked_box_free(CheckedBox *box);
/* Lets go of the problem, but keeps the box and its choice. */
void checked_box_detach(CheckedBox *box);

/* Solves the problem to the study's accuracy at these points. Where they leave the box, it checks
 * the resolution, and chooses another if need be. */
Evaluator *checked_box_evaluator(CheckedBox *box, const Variants *variants, const Problem *problem,
                                 Supplied supplied, Error *error);

/* Without an accuracy: measures the error at some of the points, and warns if it is large. */
bool warn_of_error_at(const Variants *variants, const Evaluator *evaluator, Supplied supplied,
                      Error *error);
