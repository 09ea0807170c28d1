#include "mpi/binding.h"

#include "base/os.h"

#include <stdlib.h>
#include <string.h>

static long number_in(const char *variable) {
  const char *value = getenv(variable);
  return value ? strtol(value, NULL, 10) : 0;
}

/* Open MPI 4 passes its flags on to the ranks as these variables; a user may set any of them. */
static bool environment_asks_for_binding(void) {
  static const char *const variables[] = {
      "OMPI_MCA_hwloc_base_binding_policy",    "OMPI_MCA_hwloc_base_cpu_set",
      "OMPI_MCA_hwloc_base_cpu_list",          "OMPI_MCA_rmaps_base_mapping_policy",
      "OMPI_MCA_rmaps_base_cpus_per_rank",     "OMPI_MCA_orte_rankfile",
      "PRTE_MCA_hwloc_default_binding_policy", "PRTE_MCA_hwloc_default_cpu_list",
      "PRTE_MCA_rmaps_default_mapping_policy"};
  for (size_t i = 0; i < COUNT_OF(variables); i++)
    if (getenv(variables[i])) return true;
  return false;
}

static bool is_about_binding(const char *word) {
  static const char *const flags[] = {"bind-to", "map-by", "cpu-", "cpus-", "rankfile"};
  static const char *const others[] = {"binding_policy", "mapping_policy", "hwloc-bind", "numactl",
                                       "taskset"};
  for (size_t i = 0; *word == '-' && i < COUNT_OF(flags); i++)
    if (strstr(word, flags[i])) return true;
  for (size_t i = 0; i < COUNT_OF(others); i++)
    if (strstr(word, others[i])) return true;
  return false;
}

/* Open MPI 5 passes no flag on, and nor does a program that binds and then becomes this one. */
static bool launcher_asks_for_binding(void) {
  char words[8192];
  size_t length = os_parents_arguments(words, sizeof words);
  for (const char *word = words; word < words + length; word += strlen(word) + 1)
    if (is_about_binding(word)) return true;
  return false;
}

void binding_undo_default(void) {
  long ranks = number_in("OMPI_COMM_WORLD_SIZE");
  if (ranks >= 1 && ranks <= 2 && !environment_asks_for_binding() && !launcher_asks_for_binding())
    os_take_parents_cores();
}

const char *binding_warning(const Ranks *ranks) {
  const size_t threads_of_a_core = 2;
  size_t own = os_core_count(), all = os_machine_core_count();
  bool is_launched = ranks->count > 1 || number_in("OMPI_COMM_WORLD_SIZE");
  if (!is_launched || !own || own > threads_of_a_core || 2 * own * ranks->count_on_host > all)
    return NULL;
  return "a rank is bound to one or two processors, which all its threads must share, while its "
         "host has "
         "more. Give it those with mpirun --bind-to none, or srun --cpus-per-task";
}
