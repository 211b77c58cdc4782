# RKE2. Start every server with this in /etc/rancher/rke2/config.yaml. Keep kube-proxy.
#
#   cni: none
#
# Install into kube-system, which the CIS profile exempts from the restricted Pod Security level.

# RKE2 leaves containerd's folders as they are.
cniBinDir: /opt/cni/bin
cniConfDir: /etc/cni/net.d
