{{- $metrics := list $ "metrics" }}
{{- define "weft.monitoringMetadata" -}}
{{ include "weft.metadata" . }}
  {{- range $name, $value := (first .).Values.monitoring.labels }}
  {{ quote $name }}: {{ quote $value }}
  {{- end }}
{{- end }}
{{- if .Values.monitoring.serviceMonitor }}
apiVersion: v1
kind: Service
metadata: {{- include "weft.metadata" $metrics | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: weft}
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "weft.monitoringMetadata" $metrics | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "weft.selector" $metrics | nindent 6 }}
  endpoints:
    - port: metrics
      # Weft's own label 'endpoint' must win over the one that the Prometheus operator adds.
      honorLabels: true
      relabelings:
        - {sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node}
        - {sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component], targetLabel: component}
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "weft.monitoringMetadata" (list $ "alerts") | nindent 2 }}
spec: {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "weft.monitoringMetadata" (list $ "dashboard") | nindent 2 }}
    grafana_dashboard: "1"
data:
  weft.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
