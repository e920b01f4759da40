{{- if include "weft.on" (list $ "gke") }}
# GKE admits pods of the critical priority classes only to a namespace that has a quota for them. This one is no limit.
apiVersion: v1
kind: ResourceQuota
metadata: {{- include "weft.metadata" (list $ "critical-pods") | nindent 2 }}
spec:
  hard: {pods: 1M}
  scopeSelector:
    matchExpressions:
      - {scopeName: PriorityClass, operator: In, values: [system-node-critical, system-cluster-critical]}
{{- end }}
