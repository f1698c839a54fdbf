#!/bin/sh
# Queue sweeps on this machine's standing cluster, which is started if need be.
#   cluster/workstation.sh first.toml second.toml      results go to results/first, results/second
set -eu
[ $# -gt 0 ] || { echo "usage: $0 SWEEP..." >&2; exit 2; }

pgwo cluster status >/dev/null || pgwo cluster start
for sweep in "$@"; do
    name=$(basename -- "$sweep" .toml)
    pgwo submit --out "results/$name" -- "$sweep"
done
