/* What the API's handles hold. */
#pragma once
#include "api/pbsweep.h"
#include "base/context.h"
#include "run/points.h"
#include "run/run.h"

struct pb_context {
  Context *context;
  Options options;
  Error error;
  Outcome outcome; /* of the present call */
  pb_study *studies;
  pb_message_callback *on_message;
  pb_progress_callback *on_progress;
  void *message_data, *progress_data;
};

struct pb_study {
  pb_context *owner;
  pb_study *next;
  PointStudy *points;
};

/* The way in for every call that can fail. */
pb_result api_call(pb_context *handle, Work *work, void *data);

/* Fails unless the argument is given. */
bool api_require(const void *argument, const char *name, Error *error);
