/* The most telling difference comes first: a changed feed also changes the model's fingerprint. */
#include "store/json.h"
#include "store/manifest.h"
#include "store/same_script.h"

#include <inttypes.h>
#include <string.h>

static bool same_member(const json_t *old, const json_t *new, const char *key) {
  return json_equal(json_object_get(old, key), json_object_get(new, key));
}

static bool has_hash(const json_t *inputs, const json_t *input) {
  for (size_t i = 0; i < json_array_size(inputs); i++)
    if (same_member(json_array_get(inputs, i), input, "sha256")) return true;
  return false;
}

/* By content alone, so that a study can be moved, or resumed from another folder. */
static bool same_inputs(const json_t *old, const json_t *new, Error *error) {
  for (size_t i = 0; i < json_array_size(new); i++) {
    const json_t *input = json_array_get(new, i);
    if (!has_hash(old, input))
      return fail_input(error, "the input file %s %s", json_member_text(input, "path"),
                        i < json_array_size(old) ? "has changed" : "was not used before");
  }
  for (size_t i = 0; i < json_array_size(old); i++)
    if (!has_hash(new, json_array_get(old, i)))
      return fail_input(error, "the input file %s is no longer used",
                        json_member_text(json_array_get(old, i), "path"));
  return true;
}

static bool same_parameters(const Problem *old, const Problem *new, Error *error) {
  if (old->parameter_count != new->parameter_count)
    return fail_input(error, "the model had %zu parameters and now has %zu", old->parameter_count,
                      new->parameter_count);
  for (size_t i = 0; i < old->parameter_count; i++) {
    const Parameter *was = &old->parameters[i], *is = &new->parameters[i];
    if (strcmp(was->name, is->name) != 0)
      return fail_input(error, "the model's parameter '%s' is now '%s'", was->name, is->name);
    if (was->nominal != is->nominal)
      return fail_input(error, "the parameter '%s' was %.15g and is now %.15g", is->name,
                        was->nominal, is->nominal);
  }
  return true;
}

static bool same_accuracy(const json_t *old, const json_t *new, Error *error) {
  double was = json_number_value(json_object_get(old, "target"));
  double is = json_number_value(json_object_get(new, "target"));
  if (was == is)
    return was == 0 || same_member(old, new, "bounds") ||
           fail_input(error, "the solver's settings have changed");
  if (was == 0) return fail_input(error, "no accuracy was asked for, and now it is %g", is);
  if (is == 0) return fail_input(error, "the accuracy was %g, and now none is asked for", was);
  return fail_input(error, "the accuracy was %g and is now %g", was, is);
}

static bool same_precision(const json_t *old, const json_t *new, Error *error) {
  return same_member(old, new, "precision") ||
         fail_input(error, "the precision was %s and is now %s", json_member_text(old, "precision"),
                    json_member_text(new, "precision"));
}

static bool same_problem(const Manifest *stored, const Manifest *wanted, Error *error) {
  static const struct {
    const char *name, *complaint;
    bool is_chosen; /* under an accuracy */
  } members[] = {{"parameters", "the choice of varied parameters, or a unit, has changed", false},
                 {"times", "the times have changed", false},
                 {"outputs", "the outputs have changed", false},
                 {"solver", "the solver's settings have changed", true},
                 {"distributions", "the stored distributions, or their grid, have changed", true}};
  const json_t *old = stored->json, *new = wanted->json;
  const json_t *was = json_object_get(old, "accuracy"), *is = json_object_get(new, "accuracy");
  if (!same_accuracy(was, is, error)) return false;
  /* A search's results are never added to, so its choice binds nothing. */
  bool is_open = json_object_get(is, "target") &&
                 (!json_object_get(is, "choice") || wanted->design.type->is_search_result);
  if (!is_open && !same_precision(old, new, error)) return false;
  for (size_t i = 0; i < COUNT_OF(members); i++)
    if (!(is_open && members[i].is_chosen) && !same_member(old, new, members[i].name))
      return fail_input(error, "%s", members[i].complaint);
  return is_open || !json_object_get(is, "choice") ||
         same_member(json_object_get(was, "choice"), json_object_get(is, "choice"), "resolution") ||
         fail_input(error, "another grid was chosen for the accuracy");
}

static bool same_samples(const Design *old, const Design *new, Error *error) {
  if (new->samples == old->samples || (new->samples > old->samples && old->type->extends))
    return true;
  return fail_input(error, "there were %" PRIu64 " samples and now there are %" PRIu64 "; %s",
                    old->samples, new->samples,
                    new->samples < old->samples ? "a study can only grow"
                    : old->type->why_fixed      ? old->type->why_fixed
                                                : "this kind of study cannot be extended");
}

static bool same_design(const Manifest *stored, const Manifest *wanted, Error *error) {
  const Design *old = &stored->design, *new = &wanted->design;
  if (old->type != new->type)
    return fail_input(error, "the analysis was '%s' and is now '%s'", old->type->name,
                      new->type->name);
  if (old->seed != new->seed)
    return fail_input(error, "the seed was %" PRIu64 " and is now %" PRIu64, old->seed, new->seed);
  if (old->type->is_search_result) return true;
  const char *key = NULL;
  json_t *member = NULL;
  json_object_foreach(json_object_get(wanted->json, "design"), key, member) {
    if (strcmp(key, "samples") != 0 &&
        !json_equal(member, json_object_get(json_object_get(stored->json, "design"), key)))
      return fail_input(error, "the analysis has changed in its %s", key);
  }
  return same_samples(old, new, error);
}

static int line_length(const char *line) { return (int)strcspn(line, "\r\n"); }

static const char *next_line(const char *line) {
  line += line_length(line);
  line += *line == '\r';
  return line + (*line == '\n');
}

static bool same_text(const char *old, const char *new, Error *error) {
  for (size_t line = 1; *old || *new; line++, old = next_line(old), new = next_line(new)) {
    int was = line_length(old), is = line_length(new);
    if (was != is || memcmp(old, new, (size_t)was) != 0)
      return fail_input(error, "line %zu of the study has changed\n  was: %.*s\n  now: %.*s", line,
                        was < 200 ? was : 200, old, is < 200 ? is : 200, new);
  }
  return true;
}

static bool same_model(const Manifest *stored, const Manifest *wanted, Error *error) {
  const json_t *old = stored->json, *new = wanted->json;
  if (same_member(old, new, "model")) return true;
  if (json_integer_value(json_object_get(old, "fingerprint_version")) < FINGERPRINT_VERSION &&
      manifest_has_same_script(stored, wanted))
    return !wanted->doubt ||
           fail_input(error, "they are from an earlier pbsweep, which %s", wanted->doubt);
  if (!same_member(old, new, "product_version"))
    return fail_input(error, "the model is not the one that pbsweep %s solved",
                      json_member_text(old, "product_version"));
  return fail_input(error, "the model's laws, grid or initial distribution have changed");
}

bool manifest_continues(const Manifest *stored, const Manifest *wanted, Error *error) {
  const json_t *old = stored->json, *new = wanted->json;
  if (stored->store != wanted->store)
    return fail_input(error, stored->store ? "they hold each instance, and now store = false"
                                           : "with store = false they hold only the analysis");
  bool same = same_inputs(json_object_get(old, "inputs"), json_object_get(new, "inputs"), error) &&
              same_parameters(&stored->problem, &wanted->problem, error) &&
              same_problem(stored, wanted, error) && same_design(stored, wanted, error) &&
              same_model(stored, wanted, error);
  /* Raising `samples` or changing `csv` edits the text, so then the checks above have to do. */
  if (same && (wanted->instances > stored->instances || wanted->csv != stored->csv)) return true;

  Error edit = {0};
  if (same_text(json_member_text(json_object_get(old, "study"), "text"),
                json_member_text(json_object_get(new, "study"), "text"), &edit))
    return same;
  if (same) return fail_input(error, "%s", edit.message);
  return fail_input(error, "%s; %s", error->message, edit.message);
}
