#!/usr/bin/env bash
# Runs the tests in C, the file readers and real studies under the address and undefined-behaviour sanitizers.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh test
scripts/build.sh build-sanitize -DPBSWEEP_TESTS=ON -DPBSWEEP_SANITIZE=ON -DCMAKE_BUILD_TYPE=Debug

export PBSWEEP_CACHE=$PWD/build/test-cache/pbsweep POCL_CACHE_DIR=$PWD/build/test-cache/pocl
# PoCL alone: Mesa unloads modules that still hold memory, and such a leak has no name to suppress.
export OCL_ICD_VENDORS=pocl.icd
export LSAN_OPTIONS="suppressions='$PWD/tests/driver_leaks.txt':print_suppressions=0"
export UBSAN_OPTIONS=print_stacktrace=1
# Fewer allocations fail than in scripts/test.sh, since each trial is several times slower here.
export ALLOCATION_DEPTH=${ALLOCATION_DEPTH:-2}
(cd build-sanitize && ctest --parallel 2 --output-on-failure --no-tests=error)

pbsweep=build-sanitize/bin/pbsweep
results=build-sanitize/results
log=build-sanitize/last-command.txt

quietly() {
  "$pbsweep" "$@" >"$log" 2>&1 || {
    cat "$log" >&2
    echo "Failed: pbsweep $*" >&2
    return 1
  }
}

for file in tests/fixtures/psd/* tests/api/*.xlsx; do quietly psd "$file"; done
for file in tests/fixtures/events/*.csv; do quietly events "$file"; done
for store in version_1 finished_fit; do
  rm -rf "$results"
  cp -r "tests/fixtures/store/$store" "$results"
  quietly report "$results"
done
for study in hot_melt_sobol impact_mill_fit; do
  quietly run "sweeps/$study.lua" --force -o "$results"
  quietly report "$results"
done
echo "The readers and the studies ran clean."
