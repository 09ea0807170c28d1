/* PoCL keeps compiled kernels on disk itself. It offers no device if it cannot write there, and it
 * crashes on a damaged file. */
#pragma once
#include "base/error.h"

typedef enum {
  POCL_FOLDER_SHARED,    /* PoCL's choice or the user's, with other programs' kernels */
  POCL_FOLDER_PRIVATE,   /* within our cache */
  POCL_FOLDER_TEMPORARY, /* ours until the context closes */
} PoclFolderKind;

/* A zeroed one is not yet prepared. */
typedef struct {
  char *folder;
  PoclFolderKind kind;
  bool prepared;
} PoclCache;

/* Removes the files that have changed since PoCL wrote them. If the client can set variables, it
 * also gives PoCL a folder that works. Call this before the first OpenCL call. */
bool pocl_cache_prepare(PoclCache *cache, Error *error);

/* Fails, saying what to set, if PoCL cannot work in its folder. */
bool pocl_cache_check(const PoclCache *cache, Error *error);

/* Notes the state of the files for the next context, and removes what is no longer needed. */
void pocl_cache_close(PoclCache *cache);

/* False if the user has turned PoCL's cache off. */
bool pocl_keeps_programs(void);
