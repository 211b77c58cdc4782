{{- /*
definitions/ is a link to the repository's crds/. Helm never upgrades what is in a chart's own
crds/ folder, so they are templates. Deleting a CRD deletes its objects, so uninstall keeps them.
*/}}
{{- range $path, $_ := required "The chart's definitions/ link leads to no CRDs." (.Files.Glob "definitions/*.yaml" | default nil) }}
{{- $kept := dict "metadata" (dict "annotations" (dict "helm.sh/resource-policy" "keep")) }}
---
{{ merge ($.Files.Get $path | fromYaml) $kept | toYaml }}
{{- end }}
