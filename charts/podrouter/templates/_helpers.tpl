{{/* A cluster has one CNI, so names do not vary with the release. */}}
{{- define "podrouter.selector" -}}
app.kubernetes.io/name: podrouter
{{- end }}

{{- define "podrouter.labels" -}}
{{ include "podrouter.selector" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "podrouter.image" -}}
{{- $repository := required "Set image.repository to where you pushed the podrouter image." .Values.image.repository -}}
image: {{ printf "%s:%s" $repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}

{{- define "podrouter.confinement" -}}
runAsUser: 0
readOnlyRootFilesystem: true
seccompProfile: {type: RuntimeDefault}
seLinuxOptions: {type: spc_t}
{{- end }}

{{/*
Takes the root context, a value's name and its flag. Gives the flag, or nothing if the agents are to
discover those ranges. An unset value keeps the running DaemonSet's flag, because release 0.1.0 had
defaults here, and most ways of upgrading forget a chart's old defaults.
*/}}
{{- define "podrouter.rangeFlag" -}}
{{- $root := index . 0 }}
{{- $ranges := get $root.Values (index . 1) }}
{{- $flag := index . 2 }}
{{- if kindIs "slice" $ranges }}
  {{- if $ranges }}{{ $flag }}{{ join "," $ranges }}{{ end }}
{{- else }}
  {{- $running := lookup "apps/v1" "DaemonSet" $root.Release.Namespace "podrouter" }}
  {{- range dig "spec" "template" "spec" "containers" list $running }}
    {{- range .args }}{{ if hasPrefix $flag . }}{{ . }}{{ end }}{{ end }}
  {{- end }}
{{- end }}
{{- end }}
