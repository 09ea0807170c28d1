/* Merit is the evidence that part of a table is a size distribution. Only differences and the
 * levels below matter; a header that names sizes and their unit is worth 7. */
#pragma once

/* From the header of the sizes */
static const double MERIT_SIZE_WORD = 4, MERIT_UNIT = 3;
static const double PENALTY_SECOND_LIST = 1; /* meshes, phi and centres often stand beside sizes */
static const double PENALTY_INCHES = 0.5;    /* and so do inches */
static const double PENALTY_OTHER_QUANTITY = 5;
static const double PENALTY_SHARED_CORNER = 1; /* it names sizes in full, and the amounts too */
static const double MERIT_KEY_IN_CORNER = 1, PENALTY_KEY_COLUMN = 2; /* a time, sample or index */
static const double PENALTY_SIZE_AS_HEADER = 6; /* the column holds amounts at that size */
static const double PENALTY_IN_ROW = 1;         /* sizes more often run down */

/* From the sizes */
static const double MERIT_OWN_MARKS = 3, MERIT_MESHES = 2; /* such as "<63 um" and "#40" */
static const double MERIT_SIEVE_STACK = 3;                 /* a pan, or standard apertures */
static const double PENALTY_PAIR = 2;                      /* any two numbers rise or fall */
static const double PENALTY_CHANCE = 8; /* without a name, and short or in no order */
static const double PENALTY_SHAPE_CLASSES = 3, PENALTY_DISORDER = 2.5, PENALTY_COUNTING = 4;

/* From the amounts */
static const double MERIT_AMOUNT_WORD = 2, MERIT_ANY_WHOLE = 1, MERIT_ALL_WHOLE = 4;
static const double MERIT_LONG_WHOLE = 3; /* many amounts do not add up to a whole by chance */

/* Levels */
static const double LEAST_MERIT = 0.5;
static const double MERIT_OF_PERCENTILES = 6; /* less than any curve under a clear header */
static const double MERIT_CONVINCING = 10;    /* a second such table earns a warning */
static const double MERIT_CERTAIN = 14;       /* more does not put one sheet above another */
static const double RIVAL_MARGIN = 3;         /* tables within it are about as convincing */
static const double KIN_MARGIN = 4;           /* lists within it may be parts of one table */
