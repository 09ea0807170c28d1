#!/usr/bin/env bash
# Runs the unit tests and a real study under the address and undefined-behaviour sanitizers.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh test
scripts/build.sh build-sanitize -DPBSWEEP_TESTS=ON -DPBSWEEP_SANITIZE=ON -DCMAKE_BUILD_TYPE=Debug

export PBSWEEP_CACHE=$PWD/build/test-cache/pbsweep POCL_CACHE_DIR=$PWD/build/test-cache/pocl
# PoCL alone: Mesa unloads modules that still hold memory, and such a leak has no name to suppress.
export OCL_ICD_VENDORS=pocl.icd
export LSAN_OPTIONS="suppressions='$PWD/tests/driver_leaks.txt':print_suppressions=0"
export UBSAN_OPTIONS=print_stacktrace=1
(cd build-sanitize && ctest --parallel 2 --output-on-failure --no-tests=error)
build-sanitize/bin/pbsweep run sweeps/hot_melt_sobol.lua --quiet --force -o build-sanitize/results
build-sanitize/bin/pbsweep report build-sanitize/results --quiet
