#!/usr/bin/env bash
# Usage: host.sh DIR NAME
# Holds a host open until standard input closes: a set of namespaces and a cgroup that stand in for
# a machine, with its files in DIR. Prints a line once `DIR/enter COMMAND...` runs commands there.
#
# The pipe closes however its owner ends, even by SIGKILL. The host's first process then exits, and
# the kernel ends all the others and drops their mounts and links.
set -euo pipefail
dir=$1 name=$2
id=$(basename "$(dirname "$dir")")-$name
cgroups=()

remove() {
  for cgroup in "${cgroups[@]}"; do
    for _ in {1..100}; do
      find "$cgroup" -depth -type d -delete 2>/dev/null && break
      sleep 0.1
    done
    [[ ! -e $cgroup ]] || echo "Could not remove $cgroup" >&2
  done
  rm -rf --one-file-system "$dir"
  rmdir --ignore-fail-on-non-empty "$(dirname "$dir")" 2>/dev/null || true
}
trap remove EXIT

if [[ -e /sys/fs/cgroup/cgroup.controllers ]]; then
  # In version 2, a cgroup that holds processes cannot hand controllers down, so ours is no parent.
  cgroups=("/sys/fs/cgroup/$id")
  mkdir "${cgroups[0]}"
  leaf=/init
else
  # Beneath our own cgroups, so that their limits still hold.
  while IFS=: read -r _ controllers path; do
    [[ -n $controllers ]] || continue
    parent=/sys/fs/cgroup/${controllers#name=}$path
    mkdir "$parent/$id"
    cgroups+=("$parent/$id")
    if [[ $controllers == cpuset ]]; then
      for file in cpuset.cpus cpuset.mems; do cat "$parent/$file" >"$parent/$id/$file"; done
    fi
  done </proc/self/cgroup
  leaf=
fi

mkdir -p "$dir"
{
  echo '#!/bin/sh -e'
  for cgroup in "${cgroups[@]}"; do echo "echo 0 >${cgroup@Q}$leaf/cgroup.procs"; done
  echo "export PATH=${PATH@Q}"
  echo "read -r pid _ <${dir@Q}/pid"
  # Entering a mount namespace resets the working directory.
  cat <<'END'
exec nsenter --all --target "$pid" -- sh -c 'cd "$0" 2>/dev/null; exec "$@"' "$PWD" "$@"
END
} >"$dir/enter"
chmod +x "$dir/enter"

unshare --net --mount --pid --uts --ipc --fork --kill-child bash -ec '
  for cgroup in "${@:4}"; do echo 0 >"$cgroup/cgroup.procs"; done
  exec unshare --cgroup "${@:1:3}"
' bash "$(dirname "$0")/host-init.sh" "$dir" "$name" "${cgroups[@]}"
