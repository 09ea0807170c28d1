#!/usr/bin/env bash
# usage: scripts/fuzz.sh TARGET [SECONDS]
# Fuzzes one reader under the sanitizers: TARGET is the NAME of a tests/fuzz/fuzz_NAME.c.
# It needs Clang (scripts/setup.sh lint). An input that fails is left in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."

target=${1:-} seconds=${2:-60}
if [[ ! -f tests/fuzz/fuzz_$target.c ]]; then
  echo "usage: scripts/fuzz.sh TARGET [SECONDS], for one of" tests/fuzz/fuzz_*.c >&2
  exit 2
fi
CC=${CC:-clang} cmake -S tests/fuzz -B build-fuzz --log-level=WARNING >/dev/null
cmake --build build-fuzz --target "fuzz_$target" --parallel "$(getconf _NPROCESSORS_ONLN)"

# libFuzzer adds what it finds to the first folder.
corpus=("build-fuzz/corpus/$target")
mkdir -p "${corpus[0]}"
for seeds in "tests/fuzz/seeds/$target" "tests/fixtures/$target"; do
  if [[ -d $seeds ]]; then corpus+=("$seeds"); fi
done
"build-fuzz/fuzz_$target" "${corpus[@]}" -max_total_time="$seconds" -max_len=4096 -timeout=30 \
  -artifact_prefix=build-fuzz/
