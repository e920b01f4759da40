{{- with .Values.networkPolicy }}
{{- if .enabled }}
# Pods on the network of their node are beyond any policy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "weft.metadata" (list $ "ingress") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: weft}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: metrics}]
      {{- with .metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
    - ports: [{port: 8009}, {port: 4420}]
      {{- with .hostsFrom }}
      from: {{ append . (fromYaml "podSelector: {matchLabels: {app.kubernetes.io/name: weft}}") | toJson }}
      {{- end }}
{{- end }}
{{- end }}
