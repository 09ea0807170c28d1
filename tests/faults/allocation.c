/* Allocations by the program and by the libraries that it handles users' data with. Those of the
 * OpenCL drivers never fail: their compilers would abort, and that is beyond the program's reach.
 */
#include "faults.h"

#include <errno.h>
#include <link.h>
#include <string.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);

static struct { ElfW(Addr) start, end; } watched[32];
static size_t watched_count;

static bool is_watched(const char *path) {
  static const char *const libraries[] = {"/liblua", "/libjansson", "/libzip", "/libexpat",
                                          "/libutf8proc"};
  for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++)
    if (strstr(path, libraries[i])) return true;
  return !*path; /* the program itself */
}

static int watch_code(struct dl_phdr_info *object, size_t size, void *unused) {
  (void)size, (void)unused;
  for (size_t i = 0; is_watched(object->dlpi_name) && i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X)) continue;
    watched[watched_count].start = object->dlpi_addr + segment->p_vaddr;
    watched[watched_count].end = watched[watched_count].start + segment->p_memsz;
    watched_count++;
  }
  return 0;
}

__attribute__((constructor)) static void find_code(void) { dl_iterate_phdr(watch_code, NULL); }

static bool refused(const void *caller) {
  for (size_t i = 0; i < watched_count; i++) {
    if ((ElfW(Addr))caller < watched[i].start || (ElfW(Addr))caller >= watched[i].end) continue;
    if (!fault_strikes("allocation", caller)) return false;
    errno = ENOMEM;
    return true;
  }
  return false;
}

void *malloc(size_t size) {
  return refused(__builtin_return_address(0)) ? NULL : __libc_malloc(size);
}

void *calloc(size_t count, size_t size) {
  return refused(__builtin_return_address(0)) ? NULL : __libc_calloc(count, size);
}

void *realloc(void *block, size_t size) {
  return refused(__builtin_return_address(0)) ? NULL : __libc_realloc(block, size);
}
