#include "failing.h"

#include "../faults/faults.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_FRAMES = 64, MOST_CALLERS = 1024, MOST_LISTED = 1 << 19, PLACE_SLOTS = 1 << 20 };

static _Atomic enum { IDLE, REHEARSING, TRYING } mode;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t test_thread;
static Allocation latest[MOST_CALLERS], listed[MOST_LISTED], target;
static size_t caller_count, listed_count;
static uint64_t places[PLACE_SLOTS];
static int depth, struck_frame_count;
static void *struck_frames[MOST_FRAMES];
static bool lasting, struck;

static Allocation count_allocation(const void *caller) {
  bool on_test_thread = pthread_equal(pthread_self(), test_thread);
  size_t i = 0;
  while (i < caller_count &&
         (latest[i].caller != caller || latest[i].on_test_thread != on_test_thread))
    i++;
  if (i == MOST_CALLERS) abort();
  if (i == caller_count) latest[caller_count++] = (Allocation){caller, on_test_thread, 0};
  latest[i].ordinal++;
  return latest[i];
}

static bool is_new_place(const void *caller) {
  enum { MOST_INNER_FRAMES = 10 }; /* of the injector and the C library */
  void *frames[MOST_INNER_FRAMES + MOST_FRAMES];
  int count = backtrace(frames, MOST_INNER_FRAMES + depth), first = 0;
  while (first < count && frames[first] != caller) first++;
  uint64_t hash = 1;
  for (int i = first; i < count && i < first + depth; i++)
    hash = (hash ^ (uintptr_t)frames[i] ^ hash >> 29) * 0x9e3779b97f4a7c15;
  size_t slot = (hash >> 32) % PLACE_SLOTS;
  while (places[slot] && places[slot] != hash) slot = (slot + 1) % PLACE_SLOTS;
  bool is_new = !places[slot];
  places[slot] = hash;
  return is_new;
}

static bool strikes(Allocation now) {
  if (struck) return lasting;
  struck = now.caller == target.caller && now.on_test_thread == target.on_test_thread &&
           now.ordinal == target.ordinal;
  if (struck) struck_frame_count = backtrace(struck_frames, MOST_FRAMES);
  return struck;
}

bool fault_strikes(const char *name, const void *caller) {
  (void)name;
  if (mode == IDLE) return false;
  pthread_mutex_lock(&lock);
  Allocation now = count_allocation(caller);
  if (mode == REHEARSING && (!depth || is_new_place(caller))) {
    if (listed_count == MOST_LISTED) abort();
    listed[listed_count++] = now;
  }
  bool fails = mode == TRYING && strikes(now);
  pthread_mutex_unlock(&lock);
  return fails;
}

void rehearsal_begin(int frames) {
  test_thread = pthread_self();
  depth = frames < MOST_FRAMES ? frames : MOST_FRAMES;
  caller_count = listed_count = 0;
  mode = REHEARSING;
}

size_t rehearsal_end(const Allocation **allocations) {
  mode = IDLE;
  *allocations = listed;
  return listed_count;
}

void __lsan_disable(void) __attribute__((weak));
void __lsan_enable(void) __attribute__((weak));

/* libzip 1.7 loses a block when its own allocation fails within zip_fopen_index. */
static bool overlooks_leaks(void) {
  Dl_info library;
  return __lsan_disable && dladdr(target.caller, &library) && strstr(library.dli_fname, "/libzip");
}

void trial_begin(Allocation allocation, bool lasts) {
  target = allocation;
  if (overlooks_leaks()) __lsan_disable();
  lasting = lasts;
  struck = false;
  caller_count = 0;
  mode = TRYING;
}

bool trial_end(void) {
  mode = IDLE;
  if (overlooks_leaks()) __lsan_enable();
  return struck;
}

void trial_print_stack(void) {
  backtrace_symbols_fd(struck_frames, struck_frame_count, STDERR_FILENO);
}
