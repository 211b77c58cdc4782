image:
  # Required: where you pushed the image built from the Dockerfile.
  repository: ''
  # Defaults to the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The agents discover the pod and Service ranges. Each of these two fixes its ranges instead.
# Left unset, an upgrade keeps what the running agents were given. An empty list has them discover.
# clusterCIDRs: [10.244.0.0/16]
# serviceCIDRs: [10.96.0.0/12]

# Serves /metrics and the probes on the node's network. Metrics name every tenant's pods, so they
# stay on the node unless you choose 0.0.0.0:9650 or [::]:9650.
httpAddress: 127.0.0.1:9650

monitoring:
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: true
  # These two need the Prometheus Operator, and the PodMonitor needs httpAddress off loopback.
  podMonitor: false
  alerts: false
  # Added to all three, for the operator's selectors. For example: {release: kube-prometheus-stack}
  labels: {}

# Forwarding threads on each node.
workers: 1

# Turn this off if pods read UDP from their device and not from a socket, as gVisor's do.
udpCoalescing: true

# The size of each node's session table. 0 means 32,768 a core, and at least 262,144.
maxSessions: 0

# Turns the nodes' forwarding on, and lets pods through iptables' FORWARD chain and firewalld.
# Without it, what a node lacks is only reported.
mendNode: true

# The only Secrets that the agents may read: those that PPPoE LogicalInterfaces name.
# For example: [{namespace: kube-system, name: isp}]
pppSecrets: []

# Folders on the node. The first two must be those that the container runtime reads.
cniBinDir: /opt/cni/bin
cniConfDir: /etc/cni/net.d
stateDir: /var/lib/podrouter

# No limits: a throttled agent delays every pod's packets, and a killed one drops them.
resources:
  requests:
    cpu: 250m
    memory: 384Mi

priorityClassName: system-node-critical
nodeSelector:
  kubernetes.io/os: linux
# A node is not Ready until the agent has run on it.
tolerations:
  - operator: Exists

# Replaces the agents with pods that remove podrouter from the nodes. Pods lose their network.
cleanUp: false
