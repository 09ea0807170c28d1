#!/usr/bin/env bash
# A study as a Slurm job array. As a task of an array it solves one shard; as a plain job it joins
# the shards, or lists those that are missing. Add your site's options, such as --gpus=1.
#
#   job=$(sbatch --parsable --array=0-63 pbsweep.sbatch 64 results/big study.lua)
#   sbatch --dependency=afterany:$job pbsweep.sbatch 64 results/big study.lua
#
# To finish shards 3 and 17 after a time limit or a failure, do the same with --array=3,17.
#SBATCH --job-name=pbsweep
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if (($# < 3)); then
  echo "usage: sbatch [--array=LIST] pbsweep.sbatch SHARDS DIR STUDY.lua [ARG or FLAG...]" >&2
  exit 2
fi
# The number of shards is given, since an array that repeats a few of them has another size.
shards=$1 folder=$2
shift 2

# PoCL would start a thread for each of the node's cores, not of the job's.
export POCL_MAX_PTHREAD_COUNT=${POCL_MAX_PTHREAD_COUNT:-${SLURM_CPUS_ON_NODE:-$(nproc)}}

if [[ -v SLURM_ARRAY_TASK_ID ]]; then
  exec pbsweep run --shard "$SLURM_ARRAY_TASK_ID/$shards" --output "$folder" "$@"
fi
exec pbsweep report "$folder"
