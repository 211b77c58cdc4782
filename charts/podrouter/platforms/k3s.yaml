# k3s. Start every server with this in /etc/rancher/k3s/config.yaml. Keep kube-proxy.
#
#   flannel-backend: none
#   disable-network-policy: true

# k3s points containerd at folders under /var/lib/rancher only while it runs flannel itself.
cniBinDir: /opt/cni/bin
cniConfDir: /etc/cni/net.d
