apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: podrouter
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "podrouter.selector" . | nindent 6 }}
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      {{- if .Values.cleanUp }}
      maxSurge: 0
      maxUnavailable: 100%
      {{- else }}
      # The new agent starts beside the old one, and takes over from it.
      maxSurge: 1
      maxUnavailable: 0
      {{- end }}
  template:
    metadata:
      labels:
        {{- include "podrouter.labels" . | nindent 8 }}
      annotations:
        kubectl.kubernetes.io/default-container: {{ ternary "done" "agent" .Values.cleanUp }}
    spec:
      serviceAccountName: podrouter
      hostNetwork: true
      # For the init container, which enters the mount namespace of the node's PID 1.
      hostPID: true
      priorityClassName: {{ .Values.priorityClassName | quote }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      terminationGracePeriodSeconds: 10
      initContainers:
        - {{ include "podrouter.installer" . | nindent 10 | trim }}
      {{- if .Values.cleanUp }}
      containers:
        - {{ include "podrouter.idler" . | nindent 10 | trim }}
      {{- else }}
      containers:
        - {{ include "podrouter.agent" . | nindent 10 | trim }}
      volumes:
        - name: state
          hostPath: {path: {{ .Values.stateDir | quote }}, type: DirectoryOrCreate}
        - name: cni-conf
          hostPath: {path: {{ .Values.cniConfDir | quote }}, type: DirectoryOrCreate}
        {{- if ne (toString .Values.mendNode) "false" }}
        - {name: sysctls, hostPath: {path: /proc/sys/net, type: Directory}}
        - {name: xtables-lock, hostPath: {path: /run/xtables.lock, type: FileOrCreate}}
        - {name: dbus, hostPath: {path: /run/dbus, type: DirectoryOrCreate}}
        {{- end }}
      {{- end }}
