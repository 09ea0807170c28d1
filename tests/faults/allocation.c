/* Allocations by the program and by the libraries that it handles users' data with, and those that
 * the C library makes for them. Those of the OpenCL drivers never fail: their compilers would
 * abort, and that is beyond the program's reach. */
#include "faults.h"

#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <link.h>
#include <pthread.h>
#include <string.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
/* AddressSanitizer's, if it is there. */
void *__interceptor_malloc(size_t size) __attribute__((weak));
void *__interceptor_calloc(size_t count, size_t size) __attribute__((weak));
void *__interceptor_realloc(void *block, size_t size) __attribute__((weak));

/* A helper's allocations count as those of its caller. */
typedef enum { CODE_OTHER, CODE_WATCHED, CODE_HELPER } CodeKind;

static struct {
  ElfW(Addr) start, end;
  CodeKind kind;
} segments[32];
static size_t segment_count;

static CodeKind kind_of_file(const char *path) {
  static const char *const watched[] = {"/libpbsweep", "/liblua",   "/libjansson",
                                        "/libzip",     "/libexpat", "/libutf8proc"};
  for (size_t i = 0; i < sizeof watched / sizeof *watched; i++)
    if (strstr(path, watched[i])) return CODE_WATCHED;
  if (strstr(path, "/libc.so") || strstr(path, "/libz.so") || strstr(path, "/libasan"))
    return CODE_HELPER;
  return *path ? CODE_OTHER : CODE_WATCHED; /* the program itself has no name */
}

static int add_segments(struct dl_phdr_info *object, size_t size, void *unused) {
  (void)size, (void)unused;
  CodeKind kind = kind_of_file(object->dlpi_name);
  for (size_t i = 0; kind != CODE_OTHER && i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X)) continue;
    segments[segment_count].start = object->dlpi_addr + segment->p_vaddr;
    segments[segment_count].end = segments[segment_count].start + segment->p_memsz;
    segments[segment_count].kind = kind;
    segment_count++;
  }
  return 0;
}

__attribute__((constructor)) static void find_code(void) {
  void *frame = NULL;
  backtrace(&frame, 1); /* the first call allocates */
  dl_iterate_phdr(add_segments, NULL);
}

static CodeKind kind_of(const void *address) {
  for (size_t i = 0; i < segment_count; i++)
    if ((ElfW(Addr))address >= segments[i].start && (ElfW(Addr))address < segments[i].end)
      return segments[i].kind;
  return CODE_OTHER;
}

static const void *caller_of_helper(const void *helper) {
  void *frames[16];
  int count = backtrace(frames, sizeof frames / sizeof *frames), at = 0;
  while (at < count && frames[at] != helper) at++;
  while (at < count && kind_of(frames[at]) == CODE_HELPER) at++;
  return at < count ? frames[at] : NULL;
}

static bool refused(const void *caller) {
  if (kind_of(caller) == CODE_HELPER) caller = caller_of_helper(caller);
  if (kind_of(caller) != CODE_WATCHED || !fault_strikes("allocation", caller)) return false;
  errno = ENOMEM;
  return true;
}

void *malloc(size_t size) {
  if (refused(__builtin_return_address(0))) return NULL;
  return (__interceptor_malloc ? __interceptor_malloc : __libc_malloc)(size);
}

void *calloc(size_t count, size_t size) {
  if (refused(__builtin_return_address(0))) return NULL;
  return (__interceptor_calloc ? __interceptor_calloc : __libc_calloc)(count, size);
}

void *realloc(void *block, size_t size) {
  if (refused(__builtin_return_address(0))) return NULL;
  return (__interceptor_realloc ? __interceptor_realloc : __libc_realloc)(block, size);
}

/* A thread's stack is an allocation too. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                   void *argument) {
  if (refused(__builtin_return_address(0))) return EAGAIN;
  __typeof__(pthread_create) *next = (__typeof__(next))dlsym(RTLD_NEXT, "pthread_create");
  return next(thread, attributes, start, argument);
}
