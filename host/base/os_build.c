#include "base/os.h"

#include <stdint.h>

#ifdef __APPLE__
#include <dlfcn.h>
#include <mach-o/loader.h>

/* The linker puts a hash of the whole program among its load commands. */
Hash os_build_identity(void) {
  Dl_info library;
  if (!dladdr((void *)os_build_identity, &library)) return (Hash){0};
  const struct mach_header_64 *header = library.dli_fbase;
  const struct load_command *command = (const void *)(header + 1);
  for (uint32_t i = 0; i < header->ncmds; i++) {
    if (command->cmd == LC_UUID) return hash_bytes(command, command->cmdsize);
    command = (const void *)((const char *)command + command->cmdsize);
  }
  return (Hash){0};
}

#else
#include <link.h>

static bool holds_this_code(const struct dl_phdr_info *object) {
  for (size_t i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    if ((uintptr_t)holds_this_code - object->dlpi_addr - segment->p_vaddr < segment->p_memsz)
      return true;
  }
  return false;
}

/* The linker puts a hash of the whole program among its notes. */
static int hash_own_notes(struct dl_phdr_info *object, size_t size, void *data) {
  (void)size;
  if (!holds_this_code(object)) return 0;
  Hash *hashes = data;
  for (size_t i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    if (segment->p_type != PT_NOTE) continue;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    hashes[1] = hash_bytes((const void *)(object->dlpi_addr + segment->p_vaddr), segment->p_memsz);
    hashes[0] = hash_bytes(hashes, 2 * sizeof *hashes);
  }
  return 1;
}

Hash os_build_identity(void) {
  Hash hashes[2] = {0};
  dl_iterate_phdr(hash_own_notes, hashes);
  return hashes[0];
}

#endif
