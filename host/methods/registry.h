/* Every method that a study may use. The layers below are handed this list, and know none. */
#pragma once
#include "script/study.h"

/* Each is the first member of a Method. */
extern const DesignTypes ALL_DESIGN_TYPES;

/* study_read, with all of them. */
Study *study_load(const StudyRequest *request, Notes *notes, Error *error);
