#!/usr/bin/env bash
# Usage: import-images.sh DOCKER_COMMAND...
# Makes stand-ins for the images of upstream's network tests, and prints their names. They share one
# root: the Debian packages that the tests call, and upstream's own servers from the pinned module.
set -euo pipefail
cd "$(dirname "$0")"
docker=("$@")
source ../tools/cache.sh

PACKAGES=base-files,bash,bind9-dnsutils,busybox,conntrack,coreutils,curl,dash,grep,hostname
PACKAGES+=,iproute2,libc-bin,netcat-openbsd,sed,wget

make_root() {
  mmdebstrap --quiet --variant=extract --include="$PACKAGES" bookworm "$1"
  echo 'root:x:0:0:root:/root:/bin/sh' >"$1/etc/passwd"
  echo 'hosts: files dns' >"$1/etc/nsswitch.conf"
  ln -s nc.openbsd "$1/bin/nc"
  # Debian's BusyBox crashes on `wget -T`, so this is GNU's, told to try once as BusyBox's does.
  echo 'tries = 1' >"$1/etc/wgetrc"
  # agnhost's own image is Alpine's, where BusyBox supplies the rest.
  mkdir "$1/busybox"
  chroot "$1" /bin/busybox --install -s /busybox
  # agnhost serves uploads from here.
  mkdir "$1/uploads"
  # And its TLS ports use these, which no test verifies.
  openssl req -x509 -newkey rsa:2048 -nodes -days 3650 -subj /CN=localhost \
    -out "$1/localhost.crt" -keyout "$1/localhost.key" 2>/dev/null
}

root=$cache/upstream-root-$(key import-images.sh)
cached "$root" make_root
kubernetes=$(../tools/build.sh kubernetes)
coredns=$(../tools/build.sh coredns)

base=localhost/upstream-base:e2e
tar -c -C "$root" . -C "$kubernetes" agnhost regression-issue-74839 -C "$coredns" coredns |
  "${docker[@]}" import -c 'ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin:/busybox' - "$base" >&2

# image 'DOCKERFILE LINES' NAME...
image() {
  local names=("${@:2}")
  names=("${names[@]/#/registry.k8s.io/}")
  printf "FROM $base\n$1\n" | "${docker[@]}" build --quiet "${names[@]/#/--tag=}" - >&2
  printf '%s\n' "${names[@]}"
}

# The names and tags are those of test/utils/image/manifest.go in the pinned Kubernetes.
image 'ENTRYPOINT ["/agnhost"]\nCMD ["pause"]' e2e-test-images/agnhost:2.56
image 'ENTRYPOINT ["/regression-issue-74839"]' e2e-test-images/regression-issue-74839:1.2
# The tests only need these to keep running, or give them a command.
image 'CMD ["/agnhost", "pause"]' pause:3.10.1 build-image/distroless-iptables:v0.7.14 \
  e2e-test-images/{busybox:1.37.0-1,jessie-dnsutils:1.7,nginx:1.14-4}
