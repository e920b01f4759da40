{{- if or .Values.cdc.enabled .Values.trial.enabled }}
{{- $cdc := list $ "cdc" }}
{{- $manager := .Values.operator.hostNqn }}
{{- if not $manager }}
  {{- /* The NQN that the operator gives itself. */}}
  {{- $uid := dig "metadata" "uid" "" (lookup "v1" "Namespace" "" "kube-system") }}
  {{- $manager = printf "nqn.2014-08.org.nvmexpress:uuid:%s" (required "set operator.hostNqn when rendering the CDC without a cluster" $uid) }}
{{- end }}
{{ include "weft.server" (list $ "cdc" "weft-cdc-weft-keys" "cdc") }}
          env:
            - {name: WEFT_JAVA_OPTS, value: -XX:MaxRAMPercentage=60}
          args:
            - cdc
            - --listen=0.0.0.0:8009
            - --state-dir=/data
            - --keys=/keys
            - {{ printf "--manager=%s" $manager | quote }}
            - --metrics-listen=0.0.0.0:8080
            {{- range .Values.cdc.extraArgs }}
            - {{ quote . }}
            {{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "weft.metadata" $cdc | nindent 2 }}
spec:
  type: {{ .Values.cdc.serviceType }}
  selector: {{- include "weft.selector" $cdc | nindent 4 }}
  ports:
    - {name: discovery, port: 8009}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: DiscoveryController
metadata:
  name: weft
  labels: {{- include "weft.labels" $cdc | nindent 4 }}
spec:
  endpoints:
    - {address: {{ include "weft.serviceName" $cdc }}, port: 8009}
  tls:
    secretRef: {name: weft-cdc-psk}
    generateKey: true
{{- end }}
