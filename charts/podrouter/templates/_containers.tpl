{{/*
Installs or uninstalls from inside the node's mount namespace. A mount made there outlives the pod,
which otherwise takes a privileged container with bidirectional propagation.
*/}}
{{- define "podrouter.installer" -}}
{{- $command := ternary "uninstall" "install" .Values.cleanUp -}}
name: {{ $command }}
{{ include "podrouter.image" . }}
args:
  - {{ $command }}
  - --mount-namespace=/proc/1/ns/mnt
  - {{ printf "--state-dir=%s" .Values.stateDir | quote }}
  - {{ printf "--cni-bin-dir=%s" .Values.cniBinDir | quote }}
  - {{ printf "--cni-conf-dir=%s" .Values.cniConfDir | quote }}
  {{- if not .Values.cleanUp }}
  - --defer-configuration
  {{- end }}
resources: {{ toJson .Values.resources }}
securityContext:
  {{- include "podrouter.confinement" . | nindent 2 }}
  # The runtime's default profile forbids mounts.
  appArmorProfile: {type: Unconfined}
  capabilities:
    drop: [ALL]
    add:
      - SYS_PTRACE # to open PID 1's mount namespace
      - SYS_CHROOT # to enter it
      - SYS_ADMIN # to make and pin the private network namespace
      - DAC_OVERRIDE # some installers give the CNI folders to a user other than root
      {{- if .Values.cleanUp }}
      - NET_ADMIN # to delete links
      {{- end }}
{{- end }}

{{- define "podrouter.agent" -}}
{{- $port := splitList ":" .Values.httpAddress | last -}}
name: agent
{{ include "podrouter.image" . }}
args:
  - agent
  - --node-name=$(NODE_NAME)
  - {{ printf "--state-dir=%s" .Values.stateDir | quote }}
  - {{ printf "--http-address=%s" .Values.httpAddress | quote }}
  {{- with include "podrouter.rangeFlag" (list . "clusterCIDRs" "--cluster-cidr=") }}
  - {{ quote . }}
  {{- end }}
  {{- with include "podrouter.rangeFlag" (list . "serviceCIDRs" "--service-cidr=") }}
  - {{ quote . }}
  {{- end }}
  - --cni-conf-dir=/etc/cni/net.d
  - --workers={{ .Values.workers }}
  {{- if eq (toString .Values.udpCoalescing) "false" }}
  - --udp-coalescing=false
  {{- end }}
  {{- with .Values.maxSessions }}
  - --max-sessions={{ int . }}
  {{- end }}
  - {{ ternary "--mend-node=false" "--node-root=/host" (eq (toString .Values.mendNode) "false") }}
env:
  - name: NODE_NAME
    valueFrom:
      fieldRef: {fieldPath: spec.nodeName}
  - name: PODROUTER_POD_UID
    valueFrom:
      fieldRef: {fieldPath: metadata.uid}
# Until this pod's agent has taken over, the old one would answer the other two probes for it.
startupProbe:
  exec:
    command: [podrouter, probe, {{ printf "--state-dir=%s" .Values.stateDir | quote }}]
  periodSeconds: 2
  timeoutSeconds: 10
  failureThreshold: 150
livenessProbe:
  httpGet: {host: 127.0.0.1, port: {{ $port }}, path: /healthz}
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {host: 127.0.0.1, port: {{ $port }}, path: /readyz}
  periodSeconds: 2
  timeoutSeconds: 5
resources: {{ toJson .Values.resources }}
securityContext:
  {{- include "podrouter.confinement" . | nindent 2 }}
  capabilities:
    drop: [ALL]
    add:
      - NET_ADMIN # links and routes
      - NET_RAW # packet sockets
      - SYS_ADMIN # to enter the private network namespace
      - DAC_OVERRIDE # as above, for the CNI configuration
volumeMounts:
  - name: state
    mountPath: {{ .Values.stateDir | quote }}
  # The agent publishes the configuration once it is ready.
  - {name: cni-conf, mountPath: /etc/cni/net.d}
  {{- if ne (toString .Values.mendNode) "false" }}
  - {name: sysctls, mountPath: /host/proc/sys/net}
  - {name: xtables-lock, mountPath: /host/run/xtables.lock}
  - {name: dbus, mountPath: /host/run/dbus, readOnly: true}
  {{- end }}
{{- end }}

{{/* A DaemonSet's pod may not finish. This one turns Ready once its node is clean. */}}
{{- define "podrouter.idler" -}}
name: done
{{ include "podrouter.image" . }}
command: [sleep, infinity]
securityContext:
  runAsUser: 65534
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities:
    drop: [ALL]
{{- end }}
