#include "engine/stability/lapack.h"

#include "base/os.h"

#include <pthread.h>

static Lapack lapack;
static pthread_once_t lapack_once = PTHREAD_ONCE_INIT;

static void find_routines(void) {
#define FIND(name)                                                                                 \
  lapack.name = (__typeof__(lapack.name))os_library_function(OS_LAPACK_FILE, #name "_")
  FIND(dgeev);
  FIND(dgetrf);
  FIND(dgetri);
  FIND(dgesv);
#undef FIND
}

const Lapack *lapack_load(void) {
  pthread_once(&lapack_once, find_routines);
  bool is_whole = lapack.dgeev && lapack.dgetrf && lapack.dgetri && lapack.dgesv;
  return is_whole ? &lapack : NULL;
}
