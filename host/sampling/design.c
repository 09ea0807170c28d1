#include "sampling/design.h"

#include <string.h>

const DesignType *design_type_named(const DesignTypes *types, const char *name) {
  for (size_t i = 0; name && i < types->count; i++)
    if (strcmp(types->items[i]->name, name) == 0) return types->items[i];
  return NULL;
}

static double group_size(const Design *design) {
  return design->type->group_size ? design->type->group_size(design) : 1;
}

uint64_t design_group_size(const Design *design) { return (uint64_t)group_size(design); }

double design_size(const Design *design) { return (double)design->samples * group_size(design); }

uint64_t design_instances(const Design *design) { return (uint64_t)design_size(design); }

void design_values(const Design *design, uint64_t first, size_t count, double *values) {
  if (design->columns > 0) design->type->values(design, first, count, values);
}
