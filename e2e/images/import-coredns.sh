#!/usr/bin/env bash
# Usage: import-coredns.sh IMAGE
# Imports an image that holds only the pinned CoreDNS into the Docker daemon at DOCKER_HOST.
set -euo pipefail
bin=$("$(dirname "$0")/../tools/build.sh" coredns)
tar -c -C "$bin" coredns | docker import -c 'ENTRYPOINT ["/coredns"]' - "$1"
