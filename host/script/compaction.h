#pragma once
#include "events/log.h"
#include "script/study.h"

/* The bundled needle model's defaults, changed by the settings. */
bool compaction_read(Compaction *compaction, const Setting *settings, size_t count, Notes *notes,
                     Error *error);
