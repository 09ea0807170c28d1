#include "problem/shape.h"

const ClassGrid *shape_grid(const DistributionShape *shape, size_t population) {
  return shape->own_grids ? &shape->own_grids[population] : &shape->grid;
}

size_t shape_offset(const DistributionShape *shape, size_t population) {
  if (!shape->own_grids) return population * shape->grid.class_count;
  size_t offset = 0;
  for (size_t i = 0; i < population; i++) offset += shape->own_grids[i].class_count;
  return offset;
}

ShapePlace shape_place(const DistributionShape *shape, size_t index) {
  if (!shape->own_grids)
    return (ShapePlace){index / shape->grid.class_count, index % shape->grid.class_count};
  size_t population = 0;
  while (index >= shape->own_grids[population].class_count)
    index -= shape->own_grids[population++].class_count;
  return (ShapePlace){population, index};
}
