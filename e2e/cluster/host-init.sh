#!/usr/bin/env bash
# Usage: host-init.sh DIR NAME
# The first process of a host (see host.sh). It hides everything machine-wide that a kubelet,
# kube-proxy or dockerd would change, then waits for standard input to close.
set -euo pipefail
dir=$1 name=$2

if [[ $$ != 1 ]]; then
  echo "host-init.sh replaces /etc, /var and /sys, and is only for host.sh to run." >&2
  exit 1
fi

# /proc is still the machine's, so this is the ID by which the machine knows us.
read -r pid _ </proc/self/stat
echo "$pid" >"$dir/pid"
hostname "$name"
ip link set lo up

# Only the network's sysctls belong to a namespace. The others become read-only.
mount -t proc proc /proc
mount --bind /proc/sys/net /proc/sys/net
mount --rbind /proc/sys /proc/sys
mount -o remount,bind,ro /proc/sys
# The kubelet exits unless it can write these, so it gets ordinary files.
mkdir "$dir/sysctl"
for key in vm/{overcommit_memory,panic_on_oom} kernel/{panic,panic_on_oops} \
  kernel/keys/root_max{keys,bytes}; do
  cat "/proc/sys/$key" >"$dir/sysctl/${key##*/}"
  mount --bind "$dir/sysctl/${key##*/}" "/proc/sys/$key"
done

# Mounted anew, each cgroup hierarchy shows the host's own cgroup as its root.
[[ -e /sys/fs/cgroup/cgroup.controllers ]] && unified=true || unified=false
umount --lazy /sys
mount -t sysfs sysfs /sys
mount -o remount,bind,ro /sys
if $unified; then
  mount -t cgroup2 cgroup2 /sys/fs/cgroup
  mkdir /sys/fs/cgroup/init
  echo 0 >/sys/fs/cgroup/init/cgroup.procs
  sed 's/\</+/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
else
  mount -t tmpfs tmpfs /sys/fs/cgroup
  while IFS=: read -r _ controllers _; do
    [[ -n $controllers ]] || continue
    [[ $controllers == name=* ]] && options=none,$controllers || options=$controllers
    mkdir "/sys/fs/cgroup/${controllers#name=}"
    mount -t cgroup -o "$options" cgroup "/sys/fs/cgroup/${controllers#name=}"
  done </proc/self/cgroup
fi

for folder in etc opt; do
  mkdir "$dir/$folder"{,-work}
  mount -t overlay -o "lowerdir=/$folder,upperdir=$dir/$folder,workdir=$dir/$folder-work" \
    overlay "/$folder"
done
for folder in var/lib var/log; do
  mkdir -p "$dir/$folder"
  mount --bind "$dir/$folder" "/$folder"
done
mount -t tmpfs tmpfs /run
# These are in the overlays, so the machine keeps its own.
rm -rf /etc/{cni,containerd,docker,hosts,machine-id,resolv.conf} /opt/{cni,containerd}
echo "127.0.0.1 localhost $name" >/etc/hosts
tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id
touch /etc/resolv.conf
# As systemd leaves it. These peer groups are new, so nothing propagates to the machine.
mount --make-rshared /

echo ready
# tini reaps the orphans that container shims leave.
exec tini -- cat >/dev/null
