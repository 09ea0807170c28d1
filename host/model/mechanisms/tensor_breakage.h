/* Breakage on a tensor grid. */
#pragma once
#include "model/lowering/discretisation.h"

void share_along_rays(Scope *scope, const BoundGrid *bound, Fragmentation *result);
