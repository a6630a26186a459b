#!/usr/bin/env bash
# Moves a job to another cluster on purpose: back up, copy ahead, stop, move the rest, inspect.
# It stops at the first step that fails, with that step's exit code, and never changes the old checkpoint.
# On EMR, first turn the old cluster's auto-termination off: the stop could end it, and its HDFS.
set -euo pipefail

if (($# < 4)); then
  echo "Usage: $0 OLD_CHECKPOINT REPOSITORY NEW_CHECKPOINT STOP_FLAG... [-- MAPPING_FLAG...]" >&2
  exit 2
fi
old=$1 repository=$2 new=$3
shift 3

stop_flags=()
while (($# > 0)) && [[ $1 != -- ]]; do
  stop_flags+=("$1")
  shift
done
(($# == 0)) || shift
mapping_flags=("$@")

# What is left on purpose must be left for the last check too.
leave_flags=()
while (($# > 0)); do
  case $1 in
    --leave) leave_flags+=("$1" "${2-}") ;;
    --leave=*) leave_flags+=("$1") ;;
  esac
  shift
done

step() { printf '\n== %s\n' "$1"; }

# The ${name[@]+...} form lets bash before 4.4 expand an empty array under set -u.
step 'Rehearsing the move while the job still runs'
ckpt migrate "$old" "$new" --dry-run ${mapping_flags[@]+"${mapping_flags[@]}"}

step 'Backing up, as a way back'
ckpt backup "$old" "$repository"

step 'Copying ahead'
ckpt migrate "$old" "$new" --precopy ${mapping_flags[@]+"${mapping_flags[@]}"}

step 'Stopping the job'
asked_to_stop=$SECONDS
ckpt stop "$old" "${stop_flags[@]}"
stopped=$SECONDS

step 'Moving what is new'
ckpt migrate "$old" "$new" ${mapping_flags[@]+"${mapping_flags[@]}"}

step 'Checking the result'
ckpt inspect "$new" --at "$new" ${leave_flags[@]+"${leave_flags[@]}"}

step "Start the job on $new now. Keep the old cluster until it has run a few batches."
echo "Downtime so far: $((SECONDS - stopped)) s, after a stop that took $((stopped - asked_to_stop)) s."

step 'Backing up the last batches'
ckpt backup "$old" "$repository"
