#pragma once
#include "report/page.h"

void sweep_report(Page *page);
