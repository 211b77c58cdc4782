{{- $monitoring := .Values.monitoring }}
{{- $labels := merge (include "podrouter.labels" . | fromYaml) $monitoring.labels }}
{{- if $monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: podrouter-dashboard
  namespace: {{ .Release.Namespace }}
  labels: {{ merge (dict) $labels (dict "grafana_dashboard" "1") | toJson }}
data:
  podrouter.json: {{ .Files.Get "monitoring/dashboard.json" | quote }}
{{- end }}
{{- if $monitoring.podMonitor }}
{{- if hasPrefix "127." .Values.httpAddress }}
{{- fail "Prometheus cannot scrape a loopback address. With monitoring.podMonitor, set httpAddress to 0.0.0.0:9650 or [::]:9650." }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: podrouter
  namespace: {{ .Release.Namespace }}
  labels: {{ toJson $labels }}
spec:
  selector:
    matchLabels:
      {{- include "podrouter.selector" . | nindent 6 }}
  podMetricsEndpoints:
    {{- $port := splitList ":" .Values.httpAddress | last }}
    # The pod declares no port: on the node's network, that would keep its successor off the node.
    - path: /metrics
      relabelings:
        - {action: keep, sourceLabels: [__meta_kubernetes_pod_container_name], regex: agent}
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_ip]
          regex: '([^:]+)'
          targetLabel: __address__
          replacement: '${1}:{{ $port }}'
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_ip]
          regex: '(.*:.*)'
          targetLabel: __address__
          replacement: '[${1}]:{{ $port }}'
        # The dashboard and the alerts know an agent by these two.
        - {action: replace, targetLabel: job, replacement: podrouter}
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_node_name]}
{{- end }}
{{- if $monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: podrouter
  namespace: {{ .Release.Namespace }}
  labels: {{ toJson $labels }}
spec:
  {{- .Files.Get "monitoring/alerts.yaml" | nindent 2 }}
{{- end }}
