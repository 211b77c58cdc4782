apiVersion: v1
kind: ServiceAccount
metadata:
  name: podrouter
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: podrouter
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
rules:
  - apiGroups: [""]
    resources: [namespaces, pods]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [nodes, services]
    verbs: [list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies, servicecidrs]
    verbs: [list, watch]
  # What users write. An agent may report on it, and not change it.
  - apiGroups: [podrouter.io]
    resources:
      - routinginstances
      - interfacedevices
      - logicalinterfaces
      - staticroutes
      - sharedservices
      - instancepeerings
    verbs: [list, watch]
  - apiGroups: [podrouter.io]
    resources:
      - routinginstances/status
      - interfacedevices/status
      - logicalinterfaces/status
      - staticroutes/status
      - sharedservices/status
      - instancepeerings/status
    verbs: [update]
  # What the agents write.
  - apiGroups: [podrouter.io]
    resources: [vniclaims]
    verbs: [get, list, watch, create]
  - apiGroups: [podrouter.io]
    resources: [addressclaims]
    verbs: [get, list, watch, create, delete]
  - apiGroups: [podrouter.io]
    resources: [podinterfaces]
    verbs: [get, create, patch, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: podrouter
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: podrouter}
subjects:
  - {kind: ServiceAccount, name: podrouter, namespace: {{ .Release.Namespace }}}
---
# kubeadm's configuration names the cluster's ranges. No other ConfigMap can be read.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: podrouter-ranges
  namespace: kube-system
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
rules:
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [kubeadm-config]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: podrouter-ranges
  namespace: kube-system
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: podrouter-ranges}
subjects:
  - {kind: ServiceAccount, name: podrouter, namespace: {{ .Release.Namespace }}}
---
# Lets whoever may view a namespace see its pods' interfaces.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: podrouter-view
  labels:
    {{- include "podrouter.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [podrouter.io]
    resources: [podinterfaces]
    verbs: [get, list, watch]
{{- range .Values.pppSecrets }}
---
# Lets the agents read this one Secret, by name.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: podrouter-ppp-{{ .name }}
  namespace: {{ .namespace | quote }}
  labels:
    {{- include "podrouter.labels" $ | nindent 4 }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ .name | quote }}]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: podrouter-ppp-{{ .name }}
  namespace: {{ .namespace | quote }}
  labels:
    {{- include "podrouter.labels" $ | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: podrouter-ppp-{{ .name }}}
subjects:
  - {kind: ServiceAccount, name: podrouter, namespace: {{ $.Release.Namespace }}}
{{- end }}
