/* Multilinear sharing, on a tensor grid whose axes are the volumes of components. */
#pragma once
#include "model/lowering/discretisation.h"

extern const Discretisation TENSOR_DISCRETISATION;
