/* The only door to the operating system: base/os_*.c alone include its headers, and they alone
 * differ between Linux and macOS. The rest of the host keeps to ISO C, and to the mutexes and
 * conditions of pthread.h, which macOS wants initialised: zeroes will not do.
 *
 * A function that fails sets errno, and leaves the message to its caller. None allocates unless it
 * says so, which makes them fit for cleanups. */
#pragma once
#include "base/hash.h"
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

/* Files and folders by name: os_folders.c */

typedef enum { OS_MISSING, OS_REGULAR_FILE, OS_FOLDER, OS_OTHER } OsFileKind;

typedef struct {
  OsFileKind kind; /* OS_MISSING also if it is out of reach; the rest is then zero */
  uint64_t size;
  struct timespec modified;
} OsStatus;

OsStatus os_status(const char *path);
/* Of a link itself, and not of what it leads to. */
OsStatus os_link_status(const char *path);
OsStatus os_file_status(int file);
bool os_exists(const char *path);
/* Whether this process may list the folder and write in it. */
bool os_may_use_folder(const char *path);

/* Replaces `to` in one step. */
bool os_rename(const char *from, const char *to);
bool os_remove_file(const char *path);
bool os_create_folder(const char *path);
/* Replaces the XXXXXX that ends `path` to make a new name. Only this user may enter the folder. */
bool os_create_private_folder(char *path);
bool os_remove_empty_folder(const char *path);
/* Removes all it can, and follows no link. */
void os_remove_tree(const char *path);

typedef struct OsListing OsListing;

/* NULL if the folder cannot be listed. It may run out of memory. */
OsListing *os_listing_open(const char *folder);
/* The next name other than . and .., valid until the next call; NULL at the end. */
const char *os_listing_next(OsListing *listing);
bool os_listing_remove_file(OsListing *listing, const char *name);
/* Has the form that IF_OUT_OF_MEMORY takes. */
void os_listing_close(void *listing);

typedef void OsVisitor(const char *path, void *data);

/* Visits, in no order, the paths under `root` that match a shell's pattern. It allocates. The
 * visitor may too, and may remove files. */
void os_visit_matches(const char *root, const char *pattern, OsVisitor *visit, void *data);

/* Open files: os_files.c */

enum {
  OS_READ = 1,
  OS_WRITE = 2,
  OS_APPEND = 4,     /* every write goes to the end */
  OS_CREATE = 8,     /* if it is missing */
  OS_EXCLUSIVE = 16, /* with OS_CREATE: fails if it exists */
  OS_TRUNCATE = 32,
  OS_NO_LINK = 64,  /* fails if the last name is a link */
  OS_NO_WAIT = 128, /* for the other end of a pipe */
};

/* A descriptor, which programs that the process starts do not inherit; or -1. */
int os_open(const char *path, int mode);
bool os_close(int file);
/* How many bytes it read, which is fewer than `count` only at the end of the file; or -1. */
ptrdiff_t os_read_at(int file, uint64_t offset, void *bytes, size_t count);
/* Writes them all. */
bool os_write(int file, const void *bytes, size_t count);
/* Likewise, at a place. Several threads may do so at once. */
bool os_write_at(int file, uint64_t offset, const void *bytes, size_t count);
bool os_truncate(int file, uint64_t size);
/* The content reaches the disk before any later write does, where the file system can say. */
void os_flush(int file);

/* Streams to read, or NULL; close them with fclose. The bytes must outlive theirs. */
FILE *os_stream_of_file(const char *path);
FILE *os_stream_of_bytes(const void *bytes, size_t count);

/* Locks on ranges of bytes; a length of 0 means all that follow. They belong to the open file, so
 * they also hold between two contexts of one process, and they end when the process does. */
typedef enum { OS_LOCK_TAKEN, OS_LOCK_BUSY, OS_LOCK_FAILED } OsLockOutcome;

OsLockOutcome os_try_lock(int file, uint64_t start, uint64_t length);
bool os_await_lock(int file, uint64_t start, uint64_t length);
void os_unlock(int file, uint64_t start, uint64_t length);
/* Whether another open file holds any of the range. */
bool os_is_locked(int file, uint64_t start, uint64_t length);

/* File systems: os_disks.c */

typedef struct {
  double free_bytes; /* for this user; infinite if the file system states no size */
  bool runs_programs;
} OsDisk;

/* Of the file system that holds the path. */
bool os_disk(const char *path, OsDisk *disk);
/* The option with which the path's shared file system is mounted, if that makes locks hold on one
 * host only. NULL if there is none, or the system does not say. */
const char *os_local_lock_option(const char *path);

/* Time: os_clock.c, which also holds the functions of clock.h */

struct timespec os_calendar_time(void);
/* Like pthread_cond_wait, but for about that long at most. */
void os_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double seconds);

/* Threads and cores: os_cores.c */

/* For thread_start. */
bool os_thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
/* Those that this thread may run on, and all that the machine has; 0 if that is not known. */
size_t os_core_count(void);
size_t os_machine_core_count(void);
/* If the parent process may run on more cores, this thread and those it starts take the same. */
bool os_take_parents_cores(void);
/* As much of the parent's command line as fits, with a NUL after each word. Returns its length. */
size_t os_parents_arguments(char *words, size_t room);

/* Signals: os_signals.c */

typedef struct {
  unsigned char bytes[10240];
} OsSignals;

/* Every handler, and this thread's mask and alternate stack. */
void os_signals_save(OsSignals *signals);
/* On this thread, all but those of faults. */
void os_signals_block(void);
/* On the same thread. A handler that was installed meanwhile stays, unless it is unwanted. */
void os_signals_restore(const OsSignals *signals, bool (*is_unwanted)(const void *handler));
/* Makes a write past `ulimit -f` an error. */
void os_survive_file_size_limit(void);
/* For the first Ctrl-C, and the first request to end; a second ends the process. */
void os_on_first_interrupt(void (*handler)(int number));

/* The process: os_process.c */

#ifdef __APPLE__
#define OS_LAPACK_FILE "/System/Library/Frameworks/Accelerate.framework/Accelerate"
#define OS_LAPACK_ADVICE "It is a part of macOS"
#define OS_OPENCL_ADVICE "macOS brings its own driver, but a virtual machine may have no device"
#else
#define OS_LAPACK_FILE "liblapack.so.3"
#define OS_LAPACK_ADVICE "On Debian or Ubuntu: sudo apt-get install liblapack3"
#define OS_OPENCL_ADVICE                                                                           \
  "Install your GPU's OpenCL driver, or PoCL to run on the CPU (Debian and Ubuntu: apt install "   \
  "pocl-opencl-icd)"
#endif

double os_memory_bytes(void);
/* What `ulimit -v` allows, in bytes; infinite without a limit. */
double os_address_space_limit(void);

bool os_set_variable(const char *name, const char *value);
/* The environment's own NAME=VALUE, or NULL; and a way to put that back without allocating. */
char *os_variable_entry(const char *name);
void os_restore_variable(const char *name, char *entry);

unsigned long os_process_id(void);
bool os_working_folder(char *path, size_t room);
/* The path of the program or library that holds the address, or NULL. */
const char *os_library_at(const void *address);
/* Loads a shared library for good. NULL if it, or the function, is missing. */
void *os_library_function(const char *file, const char *name);

bool os_is_terminal(FILE *stream);
/* In columns; 0 if it is not known. */
int os_terminal_width(FILE *stream);

/* Differs between builds of the library; empty where the linker leaves no mark. */
Hash os_build_identity(void);
