#include "run/accuracy_steps.h"

#include "base/context.h"
#include "base/option_names.h"
#include "run/afterwards.h"
#include "run/choose.h"
#include "run/strategy_steps.h"
#include "store/json.h"

#include <math.h>

enum { MOST_SOLVINGS = 4 }; /* of one study, each finer than the one before */
static const double MARGIN_AFTER_MISS = 1.5;

bool run_open_evaluator(Run *run, Error *error) {
  const Study *study = study_solved(run);
  run->evaluator =
      evaluator_open(study->problems, study->problem_count,
                     choice_placement(choice_of(run), run->options->placement), &run->notes, error);
  return run->evaluator != NULL;
}

/* Every rank calls it. Takes over the choice. */
static bool resolve(Run *run, json_t *choice, Error *error) {
  json_t *pilot = json_object_get(choice, "pilot");
  if (pilot) json_object_set(run->accuracy, "pilot", pilot);
  json_object_del(choice, "pilot");
  json_object_set_new(run->accuracy, "choice", choice);
  evaluator_close(run->evaluator);
  run->evaluator = NULL;
  resolved_study_free(run->resolved);
  run->resolved = NULL;
  run->resolved = study_at_choice(run->study, choice, error);
  return ranks_agree(run->ranks, run->resolved != NULL, error) && run_open_evaluator(run, error);
}

/* On the leader. A NULL choice is one that failed. */
static bool adopt(Run *run, json_t *choice, Error *error) {
  if (!choice) return false;
  Text text = {0};
  json_append_text(&text, choice);
  ranks_send_all(run->ranks, TAG_RESOLVE, text.data, text.length);
  text_free(&text);
  return resolve(run, choice, error);
}

void accuracy_follow(Run *run, Envelope order) {
  Text text = ranks_take_text(run->ranks, order);
  resolve(run, json_loadb(text.data, text.length, 0, NULL), &(Error){0});
  text_free(&text);
}

static json_t *measure(const Run *run, const InstanceList *instances, double most_work,
                       Error *error) {
  return measure_error(run->study, json_object_get(choice_of(run), "resolution"), instances,
                       evaluator_pool(run->evaluator), most_work, error);
}

/* Of the design as it stands. */
static bool measure_pilot(Run *run, double most_work, Error *error) {
  if (!run_prepare_devices(run, error)) return false;
  InstanceList pilot = pilot_of_design(study_solved(run));
  report_progress((Progress){"checking the error", .seconds_left = NAN, .only_if_long = true});
  json_t *estimate = measure(run, &pilot, most_work, error);
  report_progress((Progress){0});
  instances_free(&pilot);
  if (estimate) json_object_set_new(run->accuracy, "pilot", estimate);
  return estimate != NULL;
}

static double chosen_number(const Run *run, const char *name) {
  return json_number_value(json_object_get(choice_of(run), name));
}

static double work_of_a_check(const Run *run) {
  return fmax(chosen_number(run, "work"), WORK_AT_FIRST);
}

/* With these instances ahead of those that were at risk before, and those ahead of the pilot. */
static json_t *choose_again(Run *run, const InstanceList *instances, double margin, Error *error) {
  InstanceList list = {.columns = instances->columns};
  instances_join(&list, instances, instances->count);
  if (!run->method->search) {
    instances_join(&list, &run->risky, run->risky.count);
    instances_join(&run->risky, instances, instances->count);
    InstanceList pilot = pilot_of_design(run->study);
    instances_join(&list, &pilot, pilot.count);
    instances_free(&pilot);
  }
  /* A search differences its results, which a pilot does not try. A second miss may be f32's. */
  bool needs_f64 = run->method->search || json_object_get(choice_of(run), "is_revised");
  json_t *choice =
      choose_resolution((ChoiceRequest){run->study, &list, run->options->placement, margin,
                                        .single = needs_f64 ? SINGLE_NEVER : SINGLE_IF_F64_IS_SLOW},
                        error);
  instances_free(&list);
  return choice;
}

/* Takes over the choice. */
static bool adopt_if_new(Run *run, json_t *choice, bool *again, Error *error) {
  *again = !choices_agree(choice, choice_of(run));
  if (!*again) {
    json_decref(choice);
    return true;
  }
  json_object_set_new(choice, "is_revised", json_true());
  return adopt(run, choice, error);
}

bool accuracy_begin_search(Run *run, Error *error) {
  return !has_target(run) ||
         adopt(run, choose_for_design(run->study, run->options->placement, error), error);
}

/* Only the answer has to be true, so the check there decides. */
bool accuracy_review_search(Run *run, size_t solvings, bool *again, Error *error) {
  *again = false;
  if (!run->accuracy) return true;
  double work =
      has_target(run) ? work_of_a_check(run) : work_beside(evaluator_flops(run->evaluator));
  if (!measure_pilot(run, work, error)) return false;
  WorstError worst =
      verdict_of(json_object_get(run->accuracy, "pilot"), &run->study->problem).worst;
  if (has_target(run) && solvings < MOST_SOLVINGS &&
      (worst.error > run->study->accuracy.target || worst.unknown)) {
    InstanceList found = pilot_of_design(run->resolved);
    json_t *choice = choose_again(run, &found, pow(MARGIN_AFTER_MISS, (double)solvings - 1), error);
    instances_free(&found);
    if (!choice || !adopt_if_new(run, choice, again, error)) return false;
  }
  return *again ||
         weigh_search_error(run->study, study_solved(run), run->evaluator,
                            json_object_get(run->accuracy, "pilot"), work / 2, &run->search, error);
}

/* The member "accuracy" of the results that the run goes on with, if it holds for this run too. */
static json_t *recall_accuracy(const Run *run) {
  Manifest *stored = results_recall(&run->destination, run->plan);
  bool holds =
      stored && stored->accuracy && (has_target(run) || stored->instances == run->plan->instances);
  json_t *accuracy = holds ? json_incref(json_object_get(stored->json, "accuracy")) : NULL;
  manifest_free(stored);
  return accuracy;
}

bool accuracy_begin_design(Run *run, Error *error) {
  if (!run->accuracy) return true;
  json_t *stored = recall_accuracy(run), *choice = json_incref(json_object_get(stored, "choice"));
  if (stored) json_object_set(run->accuracy, "pilot", json_object_get(stored, "pilot"));
  json_decref(stored);
  if (!has_target(run)) {
    json_decref(choice);
    double flops_per_rate = evaluator_plan(run->evaluator, 0)->flops_per_rate;
    return json_object_get(run->accuracy, "pilot") ||
           measure_pilot(run, work_beside(flops_of_design(&run->study->design, flops_per_rate)),
                         error);
  }
  if (!choice_is_intact(choice)) {
    json_decref(choice);
    choice = choose_for_design(run->study, run->options->placement, error);
  }
  return adopt(run, choice, error);
}

/* Leaves out the instances that the first choice was confirmed on. */
static void list_at_risk(const Run *run, InstanceList *list) {
  InstanceList all = {.columns = list->columns}, pilot = pilot_of_design(run->study);
  size_t confirmed =
      verdict_of(json_object_get(run->accuracy, "pilot"), &run->study->problem).instances;
  if (json_object_get(choice_of(run), "is_revised")) confirmed = 0;
  if (confirmed < pilot.count) pilot.count = confirmed;
  instances_at_risk(&run->results->manifest->design, run->sums, &all);
  for (size_t i = 0; i < all.count; i++)
    if (!instances_hold(&pilot, all.values + i * all.columns, 0))
      instances_add(list, all.values + i * all.columns, 0);
  instances_free(&all);
  instances_free(&pilot);
}

static bool check_at_risk(Run *run, InstanceList *at_risk, Verdict *verdict, Error *error) {
  *verdict = (Verdict){0};
  list_at_risk(run, at_risk);
  if (at_risk->count == 0) return true;
  report_progress((Progress){"checking the error", .seconds_left = NAN});
  json_t *estimate = measure(run, at_risk, work_of_a_check(run), error);
  if (estimate && verdict_of(estimate, &run->study->problem).worst.unknown &&
      work_of_a_check(run) < WORK_AT_MOST) {
    json_decref(estimate);
    estimate = measure(run, at_risk, WORK_AT_MOST, error);
  }
  report_progress((Progress){0});
  bool ok = estimate &&
            results_keep_error(run->results, estimate, run->destination.shard_count > 0, error);
  if (ok) *verdict = verdict_of(estimate, &run->study->problem);
  json_decref(estimate);
  return ok;
}

static bool fail_shard(const Run *run, WorstError worst, Error *error) {
  return fail_run(error,
                  "this shard missed the accuracy of %g, with an error of %.2g in %s, and cannot "
                  "choose a finer grid by itself. Run the study without %s, or all shards again "
                  "with a smaller accuracy",
                  run->study->accuracy.target, worst.error,
                  estimate_output_name(&run->study->problem, worst.output),
                  option_name("shard").text);
}

bool accuracy_review_design(Run *run, size_t solvings, bool *again, Error *error) {
  *again = false;
  if (!has_target(run)) return true;
  InstanceList at_risk = {.columns = run->study->design.columns};
  Verdict verdict;
  bool ok = check_at_risk(run, &at_risk, &verdict, error);
  bool missed = verdict.worst.error > run->study->accuracy.target;
  if (run->destination.shard_count) {
    ok = ok && (!missed || fail_shard(run, verdict.worst, error));
  } else if (ok && solvings < MOST_SOLVINGS && (missed || verdict.needless_failures)) {
    double margin = chosen_number(run, "margin") * (missed ? MARGIN_AFTER_MISS : 1);
    json_t *choice = choose_again(run, &at_risk, margin, error);
    ok = choice ? adopt_if_new(run, choice, again, error) : error->kind == ERROR_INPUT;
  }
  instances_free(&at_risk);
  if (ok && *again)
    tell(MESSAGE_NOTE, "some instances missed the accuracy, so all are solved again, finer");
  return ok;
}
