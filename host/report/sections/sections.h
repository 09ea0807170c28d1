/* The sections that every report has, and those that several methods choose. Each adds nothing
 * where it does not suit the study. */
#pragma once
#include "report/page.h"

void section_courses(Page *page);
void section_distributions(Page *page);
void section_outputs(Page *page);
void section_accuracy(Page *page);
void section_provenance(Page *page);

/* A table of them, if they are few. */
void section_instances(Page *page);

/* For ReportOutline.plot_course: instance 0 as a line, within the least and the most of all. */
void plot_envelope(Page *page, size_t output, const char *line_name, const char *band_name);
