#include "api/handles.h"

pb_result api_call(pb_context *handle, Work *work, void *data) {
  if (!handle) return PB_RUN_ERROR;
  handle->context->cancelled = false;
  handle->outcome = (Outcome){0};
  handle->error.kind = ERROR_NONE;
  if (!context_run(handle->context, work, data, &handle->error)) {
    if (handle->error.kind == ERROR_INPUT) return PB_INPUT_ERROR;
    return handle->context->cancelled ? PB_CANCELLED : PB_RUN_ERROR;
  }
  handle->error.message[0] = '\0';
  return handle->outcome.failed_instances ? PB_SOME_FAILED : PB_OK;
}

bool api_require(const void *argument, const char *name, Error *error) {
  return argument || fail_input(error, "the argument '%s' is NULL", name);
}
