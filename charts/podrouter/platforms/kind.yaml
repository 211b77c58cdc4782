# kind. Create the cluster without kindnet, which also enforces NetworkPolicy. Keep kube-proxy.
#
#   kind: Cluster
#   apiVersion: kind.x-k8s.io/v1alpha4
#   networking: {disableDefaultCNI: true}
#
# Then give it the image: kind load docker-image podrouter:0.1.0
image:
  repository: podrouter
  # No registry has it, and an image of this name from a public one would be someone else's.
  pullPolicy: Never

# kind leaves containerd's folders as they are.
cniBinDir: /opt/cni/bin
cniConfDir: /etc/cni/net.d
