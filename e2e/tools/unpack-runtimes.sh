#!/usr/bin/env bash
# Unpacks the distribution's containerd, runc and Docker, and prints the folders to put on PATH.
# Installing them would start their services, and remove a Docker that came from elsewhere.
set -euo pipefail
cd "$(dirname "$0")"
source cache.sh

unpack() (
  cd "$1"
  apt-get -qq -o DPkg::Lock::Timeout=300 update
  apt-get -qq -o APT::Sandbox::User=root download containerd docker.io runc
  for package in *.deb; do dpkg-deb --extract "$package" .; done
  rm ./*.deb
)

runtimes=$cache/runtimes-$(key /etc/os-release unpack-runtimes.sh)
cached "$runtimes" unpack
echo "$runtimes/usr/bin:$runtimes/usr/sbin"
