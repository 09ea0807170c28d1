#!/usr/bin/env bash
# Runs every linter on all the code, and fails at the end if any of them objected.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh lint
cmake -S . -B build -DPBSWEEP_TESTS=ON --log-level=WARNING >/dev/null
python=${PBSWEEP_VENV:-.venv}/bin/python
baseline=hot_melt_plain.c # the benchmark's yardstick is never edited
failed=()

check() {
  echo "== $1"
  "${@:2}" || failed+=("$1")
}

each() { # PATTERN COMMAND...: runs the command on the files of the project that match
  find .ci bench dem examples host kernels packaging scripts sweeps tests \
    -type f ! -name "$baseline" -print0 |
    grep -zE "$1" | xargs -0 --max-args=8 --max-procs="$(nproc)" "${@:2}"
}

tidy() {
  each '^(host/.*|tests/.*|bench/[^/]*)\.c$' clang-tidy -p build --quiet 2>&1 | sed '/ generated\.$/d'
}

layers() {
  cmake --build build --parallel "$(nproc)" --target pbsweep >/dev/null &&
    "$python" scripts/check_layers.py build
}

check clang-format each '\.(c|h|cl)$' clang-format --dry-run --Werror
check clang-tidy tidy
check layers layers
check luacheck luacheck --quiet --no-color .
check shellcheck each '\.(sh|bash|sbatch)$|/run$' shellcheck
check ruff "$python" -m ruff check --quiet
check "ruff format" "$python" -m ruff format --quiet --diff bench examples python scripts tests
check mypy "$python" -m mypy

if ((${#failed[@]})); then
  echo "Objections from: ${failed[*]}" >&2
  exit 1
fi
