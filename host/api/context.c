/* The API's contexts, and whole studies. */
#include "api/handles.h"

const char *pb_version(void) { return PBSWEEP_VERSION; }

static bool make_handle(void *data, Error *error) {
  (void)error;
  pb_context *handle = allocate(1, sizeof *handle);
  handle->context = context_current();
  handle->options.placement.ranks = &SINGLE_RANK;
  *(pb_context **)data = handle;
  return true;
}

pb_context *pb_context_new(void) {
  Context *context = context_new();
  pb_context *handle = NULL;
  if (context && !context_run(context, make_handle, (void *)&handle, &(Error){0}))
    context_free(context);
  return handle;
}

void pb_context_free(pb_context *context) {
  if (!context) return;
  while (context->studies) pb_study_free(context->studies);
  options_free(&context->options);
  Context *own = context->context;
  release(context);
  context_free(own);
}

const char *pb_error(const pb_context *context) {
  return context ? context->error.message : "there is no context: out of memory";
}

typedef struct {
  Options *options;
  const char *name, *value;
} OptionCall;

static bool set_option(void *data, Error *error) {
  const OptionCall *call = data;
  return api_require(call->name, "name", error) &&
         options_set(call->options, call->name, call->value, error);
}

pb_result pb_set_option(pb_context *context, const char *name, const char *value) {
  return api_call(context, set_option,
                  &(OptionCall){context ? &context->options : NULL, name, value});
}

static void pass_message(void *data, MessageKind kind, const char *text) {
  static const pb_message_kind kinds[] = {[MESSAGE_NOTE] = PB_NOTE,
                                          [MESSAGE_WARNING] = PB_WARNING,
                                          [MESSAGE_LOG] = PB_LOG,
                                          [MESSAGE_STATUS] = PB_STATUS,
                                          [MESSAGE_OUTPUT] = PB_OUTPUT};
  const pb_context *handle = data;
  handle->on_message(handle->message_data, kinds[kind], text);
}

void pb_on_message(pb_context *context, pb_message_callback *callback, void *data) {
  if (!context) return;
  context->on_message = callback;
  context->message_data = data;
  context->context->client.on_message = callback ? pass_message : NULL;
  context->context->client.data = context;
}

static bool pass_progress(void *data, const Progress *progress) {
  const pb_context *handle = data;
  return !handle->on_progress(handle->progress_data, progress->stage, progress->done,
                              progress->total, progress->seconds_left);
}

void pb_on_progress(pb_context *context, pb_progress_callback *callback, void *data) {
  if (!context) return;
  context->on_progress = callback;
  context->progress_data = data;
  context->context->client.on_progress = callback ? pass_progress : NULL;
  context->context->client.data = context;
}

void pb_cancel(pb_context *context) {
  if (context) context->context->cancelled = true;
}

typedef struct {
  pb_context *handle;
  Script script;
  const char *folder;
} RunCall;

/* The files of a folder with no name would lie in the root of the file system. */
static bool check_folder(const char *folder, Error *error) {
  return !folder || *folder || fail_input(error, "the argument 'folder' is empty");
}

static bool run(void *data, Error *error) {
  const RunCall *call = data;
  return api_require(call->script.path, "path", error) && check_folder(call->folder, error) &&
         run_study(&call->handle->options, call->script, call->folder, &call->handle->outcome,
                   error);
}

pb_result pb_run(pb_context *context, const char *path, const char *source,
                 const char *const *arguments, const char *folder) {
  return api_call(context, run, &(RunCall){context, {path, source, arguments}, folder});
}

static bool report(void *data, Error *error) {
  const RunCall *call = data;
  return api_require(call->folder, "folder", error) &&
         run_report(call->folder, &call->handle->outcome, error);
}

pb_result pb_report(pb_context *context, const char *folder) {
  return api_call(context, report, &(RunCall){.handle = context, .folder = folder});
}
