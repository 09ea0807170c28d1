/* Laws that break their rules are errors where every instance would, and statuses otherwise. */
#pragma once
#include "model/lowering/lowering.h"

void add_rule(Lowering *lowering, Rule rule);
/* Reports what the nominal instance breaks, and sets the statuses that catch the others. */
void enforce_rules(Lowering *lowering);
