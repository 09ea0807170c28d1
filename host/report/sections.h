/* The sections of the report. Each adds nothing where it does not suit the study. */
#pragma once
#include "report/page.h"

void section_fit(Page *page, const Fit *fit);
void section_design_space(Page *page);
void section_sweep(Page *page);
/* Of the headline output, or of the others. */
void section_indices(Page *page, bool headline);
void section_scatter(Page *page);
void section_courses(Page *page);
void section_distributions(Page *page);
/* A table of them, if they are few. */
void section_instances(Page *page);
void section_outputs(Page *page);
void section_provenance(Page *page);
