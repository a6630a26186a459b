#!/usr/bin/env bash
# Moves one job to another cluster on purpose, between two backups. For several jobs, see ckpt jobs move.
# On EMR, first turn the old cluster's auto-termination off: the stop could end it, and its HDFS.
set -euo pipefail

if (($# < 4)); then
  echo "Usage: $0 OLD_CHECKPOINT REPOSITORY NEW_CHECKPOINT STOP_FLAG... [-- MAPPING_FLAG...]" >&2
  exit 2
fi
old=$1 repository=$2 new=$3 force=--force-stop flags=()
for word in "${@:4}"; do
  case $word in
    --) force=--force ;;
    --force) flags+=("$force") ;;
    *) flags+=("$word") ;;
  esac
done

ckpt backup "$old" "$repository"
ckpt move "$old" "$new" "${flags[@]}"
ckpt backup "$old" "$repository"
