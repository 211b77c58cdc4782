#!/usr/bin/env bash
# Usage: build.sh [kubernetes|conformance|containerd|coredns]
# Builds one set of pinned programs, unless it is cached, and prints the folder that holds it.
# Each set is cached by its own sources alone, so a change to one rebuilds no other.
set -euo pipefail
cd "$(dirname "$0")"
source cache.sh
name=${1:-kubernetes}

# compile 'VERB' LINKER_FLAGS ARGUMENT...
# Debug information and inlining cost much compile time, and the tests need neither. Every set has
# the same compiler flags, so that Go compiles what they share once.
compile() {
  CGO_ENABLED=0 GOGC=400 nice go $1 -buildvcs=false \
    -gcflags='all=-dwarf=false' -gcflags='k8s.io/...=-dwarf=false -l' -ldflags="-s -w $2" "${@:3}"
}

# Unstamped, the programs report v0.0.0, which Helm and the API server's feature gates refuse.
kubernetes_version() {
  local version major minor package
  version=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)
  IFS=. read -r major minor _ <<<"${version#v}"
  for package in k8s.io/component-base/version k8s.io/client-go/pkg/version; do
    printf ' -X %s' "$package".{gitVersion="$version",gitMajor="$major",gitMinor="$minor"}
  done
}

build_kubernetes() {
  compile build "$(kubernetes_version)" -o "$1/" tool
  mv "$1/server" "$1/etcd"
}

build_conformance() {
  compile 'test -c -vet=off' "$(kubernetes_version)" -o "$1/network.test" ./conformance
}

build_containerd() {
  # These plugins are for other file systems and runtimes.
  compile build '' -tags=no_btrfs,no_devmapper,no_zfs -o "$1/" tool
}

build_coredns() { compile build '' -o "$1/coredns" .; }

build() {
  if ! go version; then
    echo "Building the test cluster needs Go 1.25 or later, on PATH." >&2
    exit 1
  fi
  echo "Building $name into $bin. This is slow, and happens once." >&2
  "build_$name" "$1"
}

case $name in
  kubernetes | containerd) cd "$name" && sources=() ;;
  conformance) cd kubernetes && sources=(conformance/*.go) ;;
  coredns) cd coredns && sources=(*.go) ;;
  *) echo "There is no set of programs named $name." >&2 && exit 2 ;;
esac
bin=$cache/$name-$(key go.mod go.sum "${sources[@]}")
cached "$bin" build
echo "$bin"
