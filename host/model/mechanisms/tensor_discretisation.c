#include "model/mechanisms/tensor_discretisation.h"

#include "model/grid/tensor_grid.h"
#include "model/mechanisms/nucleation.h"
#include "model/mechanisms/tensor.h"
#include "model/mechanisms/tensor_aggregation.h"
#include "model/mechanisms/tensor_breakage.h"
#include "model/mechanisms/tensor_convolution.h"
#include "model/mechanisms/tensor_motion.h"
#include "model/mechanisms/tensor_start.h"
#include "problem/lattice.h"

static bool suits(const Grid *grid) { return grid->kind == &TENSOR_GRID && grid->law.additive; }

static bool convolves(const Grid *grid) { return axes_are_lattices(grid->axes, grid->axis_count); }

static Expr aggregation(Scope *scope, size_t compartment) {
  return convolves(grid_of(scope->lowering, compartment)->grid)
             ? aggregation_by_convolution(scope, compartment)
             : aggregation_by_pairs(scope, compartment);
}

/* A convolution needs every cell. */
static bool may_prune(const Grid *grid, bool aggregates) { return !aggregates || !convolves(grid); }

const Discretisation TENSOR_DISCRETISATION = {
    .suits = suits,
    .bind = bind_tensor_grid,
    .shares = tensor_shares,
    .share_fragments = share_along_rays,
    .aggregation = aggregation,
    .motion = motion_of,
    .nuclei = nuclei_in_first_class,
    .curve = tensor_curve,
    .volume_at_top = on_fullest_upper_face,
    .may_prune = may_prune,
    .has_stiff_empty_classes = true,
    .advice_on_memory = "use fewer classes along the grid's axes. Aggregation needs least on "
                        "uniform axes, with a kernel of size alone",
};
