#!/usr/bin/env bash
# Installs what is missing, builds pbsweep and runs the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh test
scripts/build.sh build -DPBSWEEP_TESTS=ON -DPBSWEEP_WERROR="${CI:-OFF}"

export PBSWEEP_CACHE=$PWD/build/test-cache/pbsweep POCL_CACHE_DIR=$PWD/build/test-cache/pocl
(cd build && ctest --parallel 2 --output-on-failure --no-tests=error)
"${PBSWEEP_VENV:-.venv}/bin/python" -m pytest --quiet --numprocesses 2 --dist loadfile "$@"
