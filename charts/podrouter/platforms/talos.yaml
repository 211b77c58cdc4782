# Talos. Generate the machine configuration with this patch. Keep kube-proxy.
#
#   cluster:
#     network:
#       cni: {name: none}
#
# Install into kube-system: every other namespace is held to the baseline Pod Security level.

# The root file system is read-only. Talos makes /opt, /etc/cni and /var writable.
cniBinDir: /opt/cni/bin
cniConfDir: /etc/cni/net.d
stateDir: /var/lib/podrouter
