/* libpbsweep: population balance models in large batches.
 *
 *   pb_context *context = pb_context_new();
 *   pb_study *study = NULL;
 *   if (pb_load(context, "granulator.lua", NULL, NULL, &study) != PB_OK)
 *     fprintf(stderr, "%s\n", pb_error(context));
 *
 * The library never exits or prints, and leaves the locale, the environment and the signals of its
 * process as they are. A context, with its studies, takes one call at a time, from any thread.
 * Separate contexts work side by side. Strings are UTF-8, numbers are in the model's units, and a
 * string that the library returns is its own. All that is declared here stays in later releases.
 */
#ifndef PBSWEEP_H
#define PBSWEEP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#define PB_API __attribute__((visibility("default")))
#else
#define PB_API
#endif

/* Such as "0.1.0". */
PB_API const char *pb_version(void);

/* How a call ended. The first four are also the command's exit statuses. */
typedef enum {
  PB_OK = 0,
  PB_RUN_ERROR = 1,   /* it could not finish: no memory, no device, a full disk */
  PB_INPUT_ERROR = 2, /* a fault in the study, an option or an argument */
  PB_SOME_FAILED = 3, /* it finished, but some instances have a status other than "ok" */
  PB_CANCELLED = 4
} pb_result;

/* ---- Contexts ---- */

/* Options, limits, callbacks, and the open devices with their compiled programs. */
typedef struct pb_context pb_context;

/* NULL without memory. */
PB_API pb_context *pb_context_new(void);

/* Also frees the context's studies. NULL is allowed. */
PB_API void pb_context_free(pb_context *context);

/* Why the last call failed or was cancelled, until the next call; otherwise "". The context stays
 * usable after any result. */
PB_API const char *pb_error(const pb_context *context);

/* Sets an option for later calls; a NULL value restores its default. Names and values are those of
 * the command's flags:
 *
 *   "set", "limit"                           "NAME=VALUE"; each call adds one
 *   "initial"                                a measured distribution to start from
 *   "unit", "edge", "basis", "sample"        how to read that file
 *   "accuracy"                               a relative error to meet, such as "1e-3"; or "false",
 *                                            not to measure the error. See pb_evaluate
 *   "device", "precision", "strategy"
 *   "self_check"                             "false" skips the check of a device against the host
 *   "resume", "force"                        "true" or "false"; for pb_run
 *   "shard"                                  "I/N"; for pb_run
 */
PB_API pb_result pb_set_option(pb_context *context, const char *name, const char *value);

/* Later releases may add kinds. */
typedef enum {
  PB_NOTE = 0,    /* one sentence or a few, with no line end */
  PB_WARNING = 1, /* likewise; the results may not be what was meant */
  PB_LOG = 2,     /* what a script prints, as it is */
  PB_STATUS = 3,  /* whole lines on how the work went, such as its timing */
  PB_OUTPUT = 4   /* whole lines: the summary of a run */
} pb_message_kind;

/* A context's callbacks are called one at a time, and must not call it, except for pb_cancel. */
typedef void pb_message_callback(void *data, pb_message_kind kind, const char *text);

/* Without a callback, messages are dropped, warnings too. It may be called on another thread. */
PB_API void pb_on_message(pb_context *context, pb_message_callback *callback, void *data);

/* `done` and `total` count instances; `total` is 0 and `seconds_left` NaN where they are not known.
 * `stage` is a phrase such as "solving", or NULL when there is nothing to show. Return nonzero to
 * cancel the call. */
typedef int pb_progress_callback(void *data, const char *stage, uint64_t done, uint64_t total,
                                 double seconds_left);

/* It is called on the thread that made the call, up to 20 times a second. The stage is "compiling"
 * while the device's driver takes long over that. */
PB_API void pb_on_progress(pb_context *context, pb_progress_callback *callback, void *data);

/* Makes the call in progress, if there is one, end soon with PB_CANCELLED. Safe on any thread, and
 * in a signal handler. A driver that is compiling goes on in the background, and the context's next
 * use of that device, or pb_context_free, waits for it. */
PB_API void pb_cancel(pb_context *context);

/* ---- Whole studies ----
 *
 * A study is the Lua file at `path`. If `source` is not NULL, it stands for that file's text: the
 * path then only names it in messages, and says where the files that it reads lie. `arguments` is
 * the script's `arg`: a list that ends with NULL, or NULL. */

/* Does what `pbsweep run` does. A NULL folder is results/<the study's name>. A run that failed or
 * was cancelled goes on with the option "resume". */
PB_API pb_result pb_run(pb_context *context, const char *path, const char *source,
                        const char *const *arguments, const char *folder);

/* Does what `pbsweep report` does: analyses stored results again, and joins finished shards. */
PB_API pb_result pb_report(pb_context *context, const char *folder);

/* ---- Points of your own ---- */

/* A study's model, times, outputs, accuracy and solver settings. Its analysis plays no part. */
typedef struct pb_study pb_study;

/* Runs the script once, with the context's present options. Sets *study, to NULL on failure. */
PB_API pb_result pb_load(pb_context *context, const char *path, const char *source,
                         const char *const *arguments, pb_study **study);

/* NULL is allowed. */
PB_API void pb_study_free(pb_study *study);

typedef enum {
  PB_PARAMETERS = 0, /* all of the model's, sorted by name */
  PB_OUTPUTS = 1,
  PB_TIMES = 2,
  PB_CLASSES = 3 /* of each population in turn; none unless the study has `distributions = true` */
} pb_list;

PB_API size_t pb_count(const pb_study *study, pb_list list);

/* Of a parameter, an output, or a class's population; otherwise NULL. */
PB_API const char *pb_name(const pb_study *study, pb_list list, size_t index);

/* A parameter's nominal value, a time, or a class's diameter; otherwise NaN. */
PB_API double pb_value(const pb_study *study, pb_list list, size_t index);

/* Units, meanings, ranges, the grid, the device and more, as JSON in the format of run.json. */
PB_API const char *pb_describe(const pb_study *study);

/* Solves `count` instances. The parameters that `names` leaves out keep their nominal values.
 *
 *   values         in   [count][name_count]
 *   outputs        out  [count][times][outputs]; NaN where there is no value
 *   status         out  [count][times]; 0 is "ok"; may be NULL
 *   distributions  out  [count][times][classes], the volume in each class; may be NULL
 *
 * With an accuracy, the first call chooses a grid, and a call whose points lie well outside the
 * earlier ones checks it and may choose another. Distributions are in the model's own classes all
 * the same. Without one, the first call measures the grid's error and warns if it is above 1%.
 *
 * The first call compiles a program, or loads it from the cache. It serves later calls with other
 * names too, unless those make an instance much dearer, as a parameter of a fragment law does. */
PB_API pb_result pb_evaluate(pb_study *study, const char *const *names, size_t name_count,
                             const double *values, size_t count, double *outputs, uint8_t *status,
                             double *distributions);

/* The word that results.csv has for an instance's status; NULL past the last status. */
PB_API const char *pb_status_name(int status);

#ifdef __cplusplus
}
#endif
#endif
