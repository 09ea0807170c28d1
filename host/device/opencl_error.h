#pragma once
#include "base/error.h"

#include <CL/cl.h>

/* "CL_OUT_OF_RESOURCES" and the like; "an unknown error" otherwise. */
const char *opencl_error_name(cl_int code);

/* True on success; otherwise describes what was being done, and the error's name. */
bool opencl_check(cl_int code, const char *doing, Error *error);

/* Whether a smaller batch might succeed. */
bool opencl_lacks_memory(cl_int code);
