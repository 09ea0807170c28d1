/* A block's labels as sizes in metres, in rising order. */
#include "base/option_names.h"
#include "psd/reading.h"
#include "psd/sieves.h"
#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

static const size_t NONE = SIZE_MAX;

/* Fewer sizes may be standard sieves, or count 1, 2, 3, by chance. */
enum { FEWEST_SIEVES = 3, SHORTEST_COUNTING = 4 };
/* The ends of the scales of meshes. */
static const double FINEST_MESH = 635, COARSEST_MESH = 2.5;
/* A short list of small numbers is a stack of sieves in mm; instruments write µm. */
enum { MOST_SIZES_IN_MM = 25, LARGEST_SIZE_IN_MM = 200 };
/* Sizes that would all be below this must be in metres. */
static const double MOLECULE_SIZE = 5e-9;
/* Sizes that change direction more often than both allow are single particles. */
enum { MOST_TURNS = 15, SIZES_PER_TURN = 3 };
/* The share of a class's width by which rounded edges may overlap the next. */
static const double MOST_OVERLAP = 0.2;
/* Rounded steps that differ by less than this share are equal. */
static const double EVEN_STEPS = 0.02;

const char *unit_name(double metres) {
  if (metres < 1e-4) return metres < 1e-7 ? "nm" : "µm";
  return metres < 0.005 ? "mm" : metres < 0.02 ? "cm" : metres < 0.5 ? "inches" : "m";
}

static bool is_bare(const SizeLabel *label) {
  return label->kind == LABEL_SIZE && label->metres == 0 && !label->mesh;
}

/* Whether every bare size, but 0, is in a series of sieves. */
static bool all_are(const SizeBlock *block, double metres, bool (*standard)(double)) {
  size_t count = 0;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    if (!is_bare(label) || label->value == 0) continue;
    if (!standard(label->value * metres)) return false;
    count++;
  }
  return count >= FEWEST_SIEVES;
}

static bool are_sieves(const SizeBlock *block, double metres) {
  return all_are(block, metres, is_astm_aperture) || all_are(block, metres, is_r20_aperture);
}

static bool is_mesh_number(double value) {
  return mesh_aperture(value, false) > 0 || mesh_aperture(value, true) > 0;
}

/* Whether the pan lies beside the largest number, as it does on a scale of meshes. */
static bool pan_follows_largest(const SizeBlock *block) {
  const SizeLabel *labels = block->labels;
  for (size_t i = 2; i < block->count; i++) {
    if (labels[i].kind == LABEL_PAN) return labels[i - 1].value > labels[i - 2].value;
    if (labels[i - 2].kind == LABEL_PAN) return labels[i - 1].value > labels[i].value;
  }
  return false;
}

static bool bare_sizes_are_meshes(SizeAxis *axis) {
  const SizeBlock *block = axis->block;
  bool mesh_words = (block->words.says & (SAYS_MESH | SAYS_TYLER)) != 0, mixed = false,
       bare = false;
  if (block->words.metres > 0 || axis->choices.metres > 0) return false;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    bare |= is_bare(label);
    mixed |= label->mesh || label->metres == INCH;
    if (is_bare(label) && label->value > 0 && !is_mesh_number(label->value)) {
      bool sized = (block->words.says & SAYS_SIZE) || label->value > FINEST_MESH ||
                   label->value < COARSEST_MESH;
      return mesh_words && !sized;
    }
  }
  if (!bare || mesh_words || mixed) return bare;
  bool named =
      (block->words.says & SAYS_SIEVE) && !are_sieves(block, 1e-6) && !are_sieves(block, 1e-3);
  if (!named && !pan_follows_largest(block)) return false;
  text_printf(&axis->doubts,
              "the sizes have no unit and are all mesh numbers, so they are read as "
              "such; if they are apertures, give the unit (%s)\n",
              option_name("unit").text);
  return true;
}

static bool is_tyler(SizeAxis *axis, bool bare_too) {
  const SizeBlock *block = axis->block;
  bool stated = ((block->words.says | block->context) & SAYS_TYLER) != 0;
  bool astm_fits = true, tyler_fits = true, differ = false;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    if (!(label->mesh || (bare_too && is_bare(label))) || label->value == 0) continue;
    double astm = mesh_aperture(label->value, false), tyler = mesh_aperture(label->value, true);
    stated |= (words_read(label->text).says & SAYS_TYLER) != 0;
    astm_fits &= astm > 0;
    tyler_fits &= tyler > 0;
    differ |= astm != tyler;
  }
  bool tyler = stated || (tyler_fits && !astm_fits);
  text_printf(&axis->about, "%s mesh numbers", tyler ? "Tyler" : "ASTM");
  if (!tyler && tyler_fits && differ)
    text_append(&axis->doubts, "these mesh numbers are read as ASTM (US) sieves, but Tyler's scale "
                               "has them too; for that, write 'Tyler mesh' above them\n");
  return tyler;
}

static double assume_unit(SizeAxis *axis) {
  const SizeBlock *block = axis->block;
  double largest = 0;
  size_t count = 0, counting = 0;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    if (!is_bare(label)) continue;
    largest = fmax(largest, fmax(label->value, label->other));
    counting += label->value == (double)++count;
  }
  if (counting == count && count >= SHORTEST_COUNTING)
    text_append(&axis->doubts, "the sizes count 1, 2, 3, and may be only the classes' numbers\n");
  double metres = count <= MOST_SIZES_IN_MM && largest < LARGEST_SIZE_IN_MM ? 1e-3 : 1e-6;
  if (largest * metres < MOLECULE_SIZE) metres = 1;
  bool fine_sieves = all_are(block, 1e-6, is_astm_aperture);
  static const double units[] = {1e-6, 1e-3, 1};
  for (size_t i = 0; i < COUNT_OF(units) && (fine_sieves || !are_sieves(block, metres)); i++)
    if (are_sieves(block, units[i])) {
      metres = units[i];
      fine_sieves = false;
    }
  text_printf(&axis->about, "sizes in %s (assumed%s)", unit_name(metres),
              are_sieves(block, metres) ? ": they are standard sieves" : "");
  text_printf(&axis->doubts,
              "the sizes have no unit, so %s is assumed; %s um, mm or m settles it\n",
              unit_name(metres), option_name("unit").text);
  return metres;
}

/* The unit of the labels that have none of their own. */
static double bare_unit(SizeAxis *axis) {
  const SizeBlock *block = axis->block;
  double stated = block->words.metres, chosen = axis->choices.metres;
  bool bare = false, mixed = false;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    bare |= is_bare(label) && label->value > 0;
    if (label->metres == 0 || block->words.metres > 0) continue;
    mixed |= stated > 0 && stated != label->metres;
    stated = label->metres;
  }
  if (!bare) {
    text_append(&axis->about, "sizes in the units written");
    return stated > 0 ? stated : 1e-6;
  }
  if (chosen > 0 && stated > 0 && chosen != stated)
    text_printf(&axis->doubts, "the file says %s, but the sizes are read in %s as asked\n",
                unit_name(stated), unit_name(chosen));
  if (chosen == 0 && (stated == 0 || mixed)) return assume_unit(axis);
  text_printf(&axis->about, "sizes in %s", unit_name(chosen > 0 ? chosen : stated));
  return chosen > 0 ? chosen : stated;
}

typedef struct {
  bool meshes, tyler, phi;
} SizeScale;

static SizeScale scale_of(SizeAxis *axis) {
  const SizeBlock *block = axis->block;
  SizeScale scale = {.phi = (block->words.says & SAYS_PHI) && block->words.metres == 0 &&
                            axis->choices.metres == 0};
  scale.meshes = !scale.phi && bare_sizes_are_meshes(axis);
  bool any_mesh = scale.meshes, any_bare = false;
  for (size_t i = 0; i < block->count; i++) {
    any_mesh |= block->labels[i].mesh;
    any_bare |= is_bare(&block->labels[i]);
  }
  axis->sieves = any_mesh || ((block->words.says | block->context) & SAYS_SIEVE);
  axis->metres = 1e-3;
  if (any_mesh) scale.tyler = is_tyler(axis, scale.meshes);
  if (scale.phi) text_append(&axis->about, "sizes in phi");
  if (scale.phi || scale.meshes || (any_mesh && !any_bare)) return scale;
  if (any_mesh) text_append(&axis->about, " and ");
  axis->metres = bare_unit(axis);
  if (block->words.says & SAYS_RADIUS) text_append(&axis->about, ", radii doubled");
  return scale;
}

/* NaN for a mesh that does not exist. */
static double metres_of(const SizeAxis *axis, SizeScale scale, const SizeLabel *label,
                        double value) {
  if (scale.phi && label->metres == 0) return 1e-3 * exp2(label->negative ? value : -value);
  if (value > 0 && (label->mesh || (scale.meshes && label->metres == 0))) {
    double aperture = mesh_aperture(value, scale.tyler);
    return aperture > 0 ? aperture : NAN;
  }
  double unit = label->metres > 0 ? label->metres : axis->metres;
  if (unit == INCH && (axis->sieves || label->metres > 0)) return inch_aperture(value);
  return value * unit * (axis->block->words.says & SAYS_RADIUS ? 2 : 1);
}

static bool add_size_row(SizeAxis *axis, SizeScale scale, size_t row, Error *error) {
  const SizeLabel *label = &axis->block->labels[row];
  SizeRow size_row = {metres_of(axis, scale, label, label->value), 0, label->bound, row};
  if (scale.phi && label->negative)
    size_row.bound = BOUND_NONE;
  else if (scale.phi && size_row.bound == BOUND_BELOW)
    size_row.bound = BOUND_ABOVE;
  else if (scale.phi && size_row.bound == BOUND_ABOVE)
    size_row.bound = BOUND_BELOW;
  double other = size_row.bound == BOUND_RANGE ? metres_of(axis, scale, label, label->other) : 0;
  if (isnan(size_row.size) || isnan(other))
    return fail_input(error,
                      "%s:%zu: '%s' is not a mesh number of the %s scale; give the apertures "
                      "and their unit instead",
                      axis->path, label->line, label->text, scale.tyler ? "Tyler" : "ASTM");
  if (size_row.bound == BOUND_RANGE) {
    size_row.upper = fmax(size_row.size, other);
    size_row.size = fmin(size_row.size, other);
  }
  double largest = fmax(size_row.size, size_row.upper);
  if (largest > LARGEST_SIZE || (size_row.size > 0 && size_row.size < SMALLEST_SIZE) ||
      (size_row.bound == BOUND_RANGE && size_row.upper == size_row.size))
    return fail_input(error, "%s:%zu: '%s' cannot be a particle size", axis->path, label->line,
                      label->text);
  APPEND(axis->size_rows, axis->count, size_row);
  return true;
}

static int by_size(const void *a, const void *b) {
  const SizeRow *x = a, *y = b;
  if (x->size != y->size) return x->size > y->size ? 1 : -1;
  if (x->bound != y->bound) return x->bound > y->bound ? 1 : -1;
  return (x->row > y->row) - (x->row < y->row);
}

static bool is_shuffled(const SizeAxis *axis) {
  size_t turns = 0;
  for (const SizeRow *size_row = axis->size_rows + 2; size_row < axis->size_rows + axis->count;
       size_row++)
    turns += (size_row->size > size_row[-1].size) != (size_row[-1].size > size_row[-2].size);
  return turns > MOST_TURNS && SIZES_PER_TURN * turns > axis->count;
}

/* Sorts the size rows, and returns whether the table ran from fine to coarse. */
static bool sort_size_rows(SizeAxis *axis) {
  size_t ups = 0, downs = 0, first_up = NONE, first_down = NONE;
  for (size_t i = axis->count; i-- > 1;) {
    if (by_size(&axis->size_rows[i], &axis->size_rows[i - 1]) > 0) {
      ups++;
      first_up = axis->size_rows[i].row;
    } else {
      downs++;
      first_down = axis->size_rows[i].row;
    }
  }
  size_t breaks = ups > downs ? downs : ups;
  if (breaks == 1) axis->out_of_order = ups > downs ? first_down : first_up;
  if (breaks > 0) text_append(&axis->doubts, "the sizes are not in order, and have been sorted\n");
  qsort(axis->size_rows, axis->count, sizeof *axis->size_rows, by_size);
  return ups > downs;
}

static bool check_size_rows(SizeAxis *axis, Error *error) {
  size_t standard = 0, plain = 0;
  for (size_t i = 0; i < axis->count; i++) {
    const SizeRow *size_row = &axis->size_rows[i], *below = i ? size_row - 1 : NULL;
    standard += is_astm_aperture(size_row->size) || size_row->size == 0;
    plain += size_row->bound == BOUND_NONE;
    if (!below) continue;
    const SizeLabel *label = &axis->block->labels[size_row->row],
                    *other = &axis->block->labels[below->row];
    bool twice = size_row->size == below->size && size_row->bound == below->bound;
    bool covers = size_row->bound == BOUND_BELOW && below->upper >= size_row->size;
    if (twice || covers ||
        below->upper > size_row->size * (1 + 1e-9) + MOST_OVERLAP * (below->upper - below->size))
      return fail_input(error, "%s:%zu: the size '%s' %s '%s' on line %zu", axis->path, label->line,
                        label->text, twice ? "repeats" : "overlaps", other->text, other->line);
  }
  axis->standard_sieves = standard == axis->count && standard >= FEWEST_SIEVES;
  axis->explicit_edges = plain == 0;
  return true;
}

static bool place_other_row(SizeAxis *axis, size_t row, size_t first, size_t last, bool rising,
                            Error *error) {
  const SizeLabel *label = &axis->block->labels[row];
  size_t *place = (row < first) == rising ? &axis->unknown_fine : &axis->unknown_coarse;
  if (label->kind == LABEL_PAN) place = &axis->pan;
  if (label->kind == LABEL_TOTAL) {
    axis->total = row;
    return true;
  }
  bool mistyped =
      isdigit((unsigned char)*label->text) || *label->text == '#' || text_is_missing(label->text);
  size_t outer = row < first ? row - 1 : row + 1;
  bool inside = (row > first && row < last) ||
                (outer < axis->block->count && axis->block->labels[outer].kind == LABEL_PAN);
  if (label->kind == LABEL_UNKNOWN && (mistyped || inside))
    return fail_input(error, "%s:%zu: there are amounts here, but '%s' is not a size", axis->path,
                      label->line, label->text);
  if (label->kind == LABEL_PAN && *place != NONE)
    return fail_input(error, "%s:%zu: '%s' is a second pan", axis->path, label->line, label->text);
  if (*place == NONE)
    *place = row;
  else if (axis->total == NONE)
    axis->total = row;
  return true;
}

bool axis_read(SizeAxis *axis, Error *error) {
  const SizeBlock *block = axis->block;
  axis->pan = NONE;
  axis->total = NONE;
  axis->unknown_fine = NONE;
  axis->unknown_coarse = NONE;
  axis->out_of_order = NONE;

  if (block->percentiles) return true;
  if ((block->words.says & SAYS_LOG) && !(block->words.says & SAYS_PHI) &&
      axis->choices.metres == 0)
    return fail_input(error,
                      "%s: '%s' seems to hold logarithms; give the sizes themselves, or "
                      "%s if that is what they are",
                      axis->path, block->header, option_name("unit").text);
  SizeScale scale = scale_of(axis);
  for (size_t row = 0; row < block->count; row++)
    if (block->labels[row].kind == LABEL_SIZE && !add_size_row(axis, scale, row, error))
      return false;
  if (axis->count < 2)
    return fail_input(error, "%s:%zu: a distribution needs at least two sizes", axis->path,
                      block->labels[0].line);
  size_t first = axis->size_rows[0].row, last = axis->size_rows[axis->count - 1].row;
  if (is_shuffled(axis))
    return fail_input(error,
                      "%s:%zu: these sizes are in no order; if they are single particles, "
                      "count them into classes first",
                      axis->path, block->labels[0].line);
  bool rising = sort_size_rows(axis);
  for (size_t row = 0; row < block->count; row++)
    if (block->labels[row].kind != LABEL_SIZE &&
        !place_other_row(axis, row, first, last, rising, error))
      return false;
  axis->sieves |= axis->pan != NONE;
  return check_size_rows(axis, error);
}

void axis_free(SizeAxis *axis) {
  release(axis->size_rows);
  text_free(&axis->about);
  text_free(&axis->doubts);
}

/* Half way to the next centre: on a linear scale if the centres are evenly spaced. */
static double between(const SizeAxis *axis, double a, double b) {
  const SizeRow *size_rows = axis->size_rows, *top = size_rows + axis->count - 1;
  bool even = fabs((top->size - top[-1].size) - (size_rows[1].size - size_rows[0].size)) <
              EVEN_STEPS * (size_rows[1].size - size_rows[0].size);
  return even || a <= 0 ? fmax((a + b) / 2, 0) : sqrt(a * b);
}

/* The size one step beyond `end`, away from `inner`. */
static double beyond(const SizeAxis *axis, double end, double inner) {
  bool linear =
      inner <= 0 || between(axis, fmin(end, inner), fmax(end, inner)) == (end + inner) / 2;
  return linear ? 2 * end - inner : end * end / inner;
}

void class_edges(const SizeAxis *axis, size_t size_row, ClassEdge edge, bool close, double *lower,
                 double *upper) {
  const SizeRow *own = &axis->size_rows[size_row];
  bool first = size_row == 0, last = size_row + 1 == axis->count;
  close |= edge == EDGE_CENTRE && own->bound == BOUND_NONE;
  double below = !first  ? fmax(own[-1].size, own[-1].upper)
                 : close ? beyond(axis, own->size, own[1].size)
                         : 0;
  double above = !last ? own[1].size : close ? beyond(axis, own->size, own[-1].size) : INFINITY;
  if (own->bound == BOUND_RANGE) {
    *lower = own->size;
    *upper = last ? own->upper : fmin(own->upper, above);
  } else if (own->bound == BOUND_ABOVE || (own->bound == BOUND_NONE && edge == EDGE_LOWER)) {
    *lower = own->size;
    *upper = above;
  } else if (own->bound == BOUND_BELOW || edge != EDGE_CENTRE) {
    *lower = fmax(below, 0);
    *upper = own->size;
  } else {
    *lower = !first && own[-1].bound != BOUND_NONE ? below : between(axis, below, own->size);
    *upper = !last && own[1].bound != BOUND_NONE ? above : between(axis, own->size, above);
  }
}
