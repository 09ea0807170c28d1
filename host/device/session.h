/* An open device, and programs built for it. */
#pragma once
#include "device/discovery.h"

typedef struct {
  DeviceInfo device;
  cl_context context;
  cl_command_queue queue;
  cl_command_queue transfers; /* a second queue, so that copying overlaps solving */
} Session;

/* Close the session even if this fails. */
bool session_open(Session *session, const DeviceInfo *device, Error *error);
void session_close(Session *session);

/* Builds OpenCL C, or loads the result of an earlier build from the cache. A damaged or unwritable
 * cache costs only time. If the build fails, the error holds its log and the saved source's path.
 */
cl_program session_build(const Session *session, const char *source, Error *error);
