/* What the machine offers this process. */
#include "base/os.h"

#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

double os_memory_bytes(void) {
  return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
}

double os_address_space_limit(void) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
  return (double)limit.rlim_cur;
}

bool os_set_variable(const char *name, const char *value) { return setenv(name, value, true) == 0; }

char *os_variable_entry(const char *name) {
  char *value = getenv(name);
  return value ? value - strlen(name) - 1 : NULL;
}

void os_restore_variable(const char *name, char *entry) {
  if (os_variable_entry(name) == entry) return;
  if (entry)
    putenv(entry);
  else
    unsetenv(name);
}

unsigned long os_process_id(void) { return (unsigned long)getpid(); }

bool os_working_folder(char *path, size_t room) { return getcwd(path, room) != NULL; }

const char *os_library_at(const void *address) {
  Dl_info library;
  return dladdr(address, &library) ? library.dli_fname : NULL;
}

void *os_library_function(const char *file, const char *name) {
  void *library = dlopen(file, RTLD_LAZY | RTLD_LOCAL);
  return library ? dlsym(library, name) : NULL;
}

bool os_is_terminal(FILE *stream) { return isatty(fileno(stream)); }

int os_terminal_width(FILE *stream) {
  struct winsize size;
  return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}
