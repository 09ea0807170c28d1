#!/usr/bin/env bash
# Installs what is missing, builds pbsweep and ranks the parameters of a granulation model.
# Arguments go to `pbsweep run`, as in: scripts/demo.sh --initial feed.csv
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

"$root/scripts/setup.sh"
"$root/scripts/build.sh" >&2
exec "$root/build/bin/pbsweep" run "$root/sweeps/hot_melt_sobol.lua" \
  --accuracy 1e-3 --output "$root/results/demo" --force "$@"
