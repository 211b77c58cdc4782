#!/usr/bin/env bash
# Makes stand-ins for the Node.js and BusyBox images from Debian's and npm's packages, and imports
# them into the Docker daemon at DOCKER_HOST, so that the tests need no image registry. That daemon
# has no network, so the build image also carries an npm cache for package-lock.json.
set -euo pipefail
cd "$(dirname "$0")/../.."

NODE_VERSION=24.23.0
NPM_VERSION=11.19.1
RUNTIME_PACKAGES=base-files,coreutils,dash,libatomic1,libstdc++6
BUILD_PACKAGES=$RUNTIME_PACKAGES,bash,findutils,gcc,grep,libc-bin,libc6-dev,make,sed

source e2e/tools/cache.sh
bases=$cache/bases-$(key e2e/images/import-bases.sh)
modules=$cache/npm-$(key package-lock.json e2e/images/import-bases.sh)

# unpack NPM_PACKAGE DIR [MEMBER]
unpack() {
  mkdir -p "$2"
  local archive
  archive=$2/$(npm pack --silent --pack-destination "$2" "$1")
  tar -xzf "$archive" -C "$2" --strip-components=1 "${@:3}"
  rm "$archive"
}

make_root() {
  mmdebstrap --quiet --variant=extract --include="$2" bookworm "$1"
  unpack "node-linux-$(node -p process.arch)@$NODE_VERSION" "$1/usr/local" package/bin/node
  echo 'root:x:0:0:root:/root:/bin/sh' >"$1/etc/passwd"
}

make_bases() {
  echo "Making base images in $bases. This happens once." >&2
  make_root "$1/runtime" "$RUNTIME_PACKAGES"
  make_root "$1/build" "$BUILD_PACKAGES"
  ln -s gcc "$1/build/usr/bin/cc"
  unpack "npm@$NPM_VERSION" "$1/build/usr/local/lib/node_modules/npm"
  ln -s ../lib/node_modules/npm/bin/npm-cli.js "$1/build/usr/local/bin/npm"

  mkdir -p "$1"/workload/{bin,tmp}
  cp /bin/busybox "$1/workload/bin"
  chroot "$1/workload" /bin/busybox --install -s /bin
}

make_npm_cache() {
  mkdir "$1/project"
  cp package.json package-lock.json "$1/project"
  "$bases/build/usr/local/bin/node" "$bases/build/usr/local/bin/npm" ci \
    --prefix "$1/project" --cache "$1/root/.npm" --ignore-scripts --no-audit --no-fund --loglevel=error
  rm -r "$1/project"
}

cached "$bases" make_bases
cached "$modules" make_npm_cache

path='ENV PATH=/usr/local/bin:/usr/bin:/bin'
tar -c -C "$bases/workload" . |
  docker import -c "$path" -c 'CMD ["sleep", "inf"]' - localhost/workload:e2e
tar -c -C "$bases/runtime" . | docker import -c "$path" - localhost/node-runtime:e2e
tar -c -C "$bases/build" . -C "$modules" root/.npm |
  docker import -c "$path npm_config_offline=true npm_config_registry=$(npm config get registry)" \
    - localhost/node-build:e2e
