.DELETE_ON_ERROR:
.PHONY: build lint test fuzz e2e e2e-cluster e2e-kind demo example bench soak clean
MAKEFLAGS += --no-print-directory
export PATH := $(CURDIR)/node_modules/.bin:$(PATH):/usr/sbin:/sbin

# Debian and Ubuntu packages. Each target installs the ones that it lacks.
BUILD_PACKAGES := gcc libc6-dev
DEMO_PACKAGES := iproute2 iputils-ping util-linux
EXAMPLE_PACKAGES := $(DEMO_PACKAGES) ethtool openvswitch-common
TEST_PACKAGES := $(EXAMPLE_PACKAGES) containernetworking-plugins curl dnsmasq-base nftables \
	python3 python3-scapy traceroute tshark \
	conntrack dbus-daemon gir1.2-glib-2.0 iptables openssl procps python3-dbus python3-gi
E2E_PACKAGES := $(DEMO_PACKAGES) busybox-static conntrack containernetworking-plugins iptables \
	libdevmapper1.02.1 libseccomp2 mmdebstrap nftables openssl procps tini

SOURCES := $(shell find $(wildcard stack agent cni lab bench scripts examples e2e) \
	-name '*.ts' -not -name '*.test.ts' -not -path '*/testing/*' -not -path '*/node_modules/*')
NATIVE_SOURCES := $(wildcard stack/linux/native/*.c)
CFLAGS ?= -O2

MODULES := node_modules/.installed
LIBRARY := dist/lib/.built
# The entry points of forwarding threads. The image is built without the benchmarks.
THREADS := dist/lib/stack/linux/drivers/worker.js \
	$(if $(wildcard bench),dist/lib/bench/stack/reader-thread.js)
ADDON := dist/native/podrouter.node

build: $(LIBRARY) $(ADDON) dist/bin/podrouter dist/bin/kubectl-podrouter dist/cni/podrouter

lint: $(MODULES)
	oxlint --type-aware
	prettier --check --log-level warn .
	tsc --noEmit

# `make test TESTS=test/cni` runs a part.
test: build
	@scripts/install-packages $(TEST_PACKAGES)
	@scripts/unpack-packages openvswitch-switch pppoe prometheus \
		firewalld python3-firewall python3-nftables ufw
	@scripts/build-release 25358e2
	scripts/isolated vitest run --project unit --project namespaces $(TESTS)

# Installs from the npm registry, so it is not isolated. The demo that it runs isolates itself.
.PHONY: test-package
test-package: build
	@scripts/install-packages $(DEMO_PACKAGES) git
	vitest run --project package

.PHONY: test-node24
test-node24: build
	@scripts/install-packages $(DEMO_PACKAGES)
	npm install --no-save --no-audit --no-fund --prefix dist/node24 \
		node@npm:node-linux-$$(node -p process.arch)@24
	PATH=$(CURDIR)/dist/node24/node_modules/node/bin:$$PATH && node --version | grep '^v24\.' && \
		dist/bin/podrouter demo && \
		scripts/isolated vitest run --project unit cni/ stack/forwarding/ stack/sockets/ agent/router/

FUZZ_MINUTES ?= 10
fuzz: $(MODULES) $(ADDON)
	scripts/isolated scripts/fuzz $(FUZZ_MINUTES)

E2E := vitest run --config e2e/vitest.config.ts

.PHONY: e2e-tools conformance e2e-all
e2e-tools: build
	@scripts/install-packages $(E2E_PACKAGES)
	@for set in kubernetes containerd coredns; do e2e/tools/build.sh $$set >/dev/null || exit; done

# `make e2e TESTS=tenants` runs a part of the scenarios alone.
e2e: e2e-tools
	$(if $(TESTS),,scripts/isolated vitest run --project apiserver)
	$(E2E) --project '!conformance' $(TESTS)

# Kubernetes' own network tests. `make conformance FOCUS=Netpol` runs others than Conformance.
# FOCUS may be a regular expression, so make must not read its dollar signs.
override FOCUS := $(value FOCUS)
export FOCUS
conformance: e2e-tools
	@e2e/tools/build.sh conformance >/dev/null
	$(E2E) --project conformance

# Both of the above, with one cluster and one image.
e2e-all: e2e-tools
	@e2e/tools/build.sh conformance >/dev/null
	scripts/isolated vitest run --project apiserver
	$(E2E)

# One table of scenarios against podrouter and against the reference plugins, beside kube-proxy.
.PHONY: differential
differential: e2e-tools
	scripts/isolated vitest run --project differential

e2e-cluster: e2e-tools
	node dist/lib/e2e/keep-cluster.js

e2e-kind: build
	E2E_CLUSTER=kind $(E2E) --project '!conformance' $(TESTS)

demo: build
	@scripts/install-packages $(DEMO_PACKAGES)
	@scripts/isolated node dist/lib/lab/demo/main.js

# `make example EXAMPLE=two-providers` runs the other one.
EXAMPLE ?= vlan-on-bond
example: build
	@scripts/install-packages $(EXAMPLE_PACKAGES)
	@scripts/unpack-packages openvswitch-switch
	@scripts/isolated node dist/lib/examples/$(EXAMPLE)/main.js

# `make bench BENCH='--only tcp udp'` runs a part. BENCH=--help lists the options.
bench: build
	@packages=$$(node dist/lib/bench/main.js --list-packages $(BENCH)) && \
		scripts/install-packages $(DEMO_PACKAGES) $$packages && \
		case $$packages in *openvswitch*) scripts/unpack-packages openvswitch-switch ;; esac
	@scripts/isolated node dist/lib/bench/main.js $(BENCH)

# Ten minutes, or `make soak DURATION=60` for that many seconds.
soak: build
	@scripts/install-packages $(DEMO_PACKAGES)
	@scripts/isolated node dist/lib/bench/soak/main.js $(if $(DURATION),--seconds $(DURATION))

clean:
	rm -rf dist

$(MODULES): package-lock.json
	@npm ls >/dev/null 2>&1 || npm ci --no-audit --no-fund
	@touch $@

$(LIBRARY): $(SOURCES) tsconfig.json $(MODULES)
	tsc
	node dist/lib/scripts/link-workers.js $(THREADS)
	@touch $@

$(ADDON): $(NATIVE_SOURCES) $(wildcard stack/linux/native/*.h) scripts/build-addon $(MODULES)
	@command -v $(CC) >/dev/null || scripts/install-packages $(BUILD_PACKAGES)
	CC='$(CC)' CFLAGS='$(CFLAGS) -Wall -Wextra -Werror' scripts/build-addon

dist/bin/podrouter: scripts/launcher.js
	install -D -m 755 $< $@

dist/bin/kubectl-podrouter: scripts/kubectl-launcher.js
	install -D -m 755 $< $@

dist/cni/podrouter: $(LIBRARY) $(ADDON) cni/launcher/launcher.c
	node dist/lib/scripts/build-cni.js
