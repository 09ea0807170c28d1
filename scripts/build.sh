#!/usr/bin/env bash
# usage: scripts/build.sh [FOLDER [CMAKE_OPTION...]]
# Builds FOLDER/bin/pbsweep; the folder is build/ by default.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=${1:-build}
# Unlike -G, the variable leaves a folder that was configured by hand as it is.
if command -v ninja >/dev/null; then export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja}; fi
cmake -S . -B "$folder" --log-level=WARNING "${@:2}" >/dev/null
cmake --build "$folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}"
