#!/usr/bin/env bash
# Builds the programs pinned in go.mod, unless they are cached, and prints the folder that holds them.
set -euo pipefail
cd "$(dirname "$0")"
source cache.sh
bin=$cache/kubernetes-$(key go.mod go.sum)

build() {
  if ! go version; then
    echo "Building Kubernetes for the tests needs Go 1.24 or later, on PATH." >&2
    exit 1
  fi
  echo "Building etcd, Kubernetes and Helm into $bin. This is slow, and happens once." >&2

  # Unstamped, the programs report v0.0.0, which Helm and the API server's feature gates refuse.
  local version major minor package stamps=
  version=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)
  IFS=. read -r major minor _ <<<"${version#v}"
  for package in k8s.io/component-base/version k8s.io/client-go/pkg/version; do
    stamps+=" -X $package.gitVersion=$version -X $package.gitMajor=$major -X $package.gitMinor=$minor"
  done

  # Debug information and inlining cost much compile time, and the tests need neither.
  CGO_ENABLED=0 GOGC=400 nice go build -buildvcs=false -o "$1/" \
    -gcflags='all=-dwarf=false' -gcflags='k8s.io/...=-dwarf=false -l' -ldflags="-s -w$stamps" tool
  mv "$1/server" "$1/etcd"
}

cached "$bin" build
echo "$bin"
