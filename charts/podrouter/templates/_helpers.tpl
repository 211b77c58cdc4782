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
