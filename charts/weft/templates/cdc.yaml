{{- if or .Values.cdc.enabled .Values.trial.enabled (.Values.ceph | default dict).enabled }}
{{- $manager := .Values.operator.hostNqn | default (include "weft.defaultOperatorNqn" $) | required "set operator.hostNqn when rendering the CDC without a cluster" }}
{{- /* Each is a server of its own: weft-cdc, weft-cdc-2 and so on. */}}
{{- $names := list "cdc" }}
{{- range untilStep 2 (add1 (.Values.cdc.replicas | default 1) | int) 1 }}
  {{- $names = append $names (printf "cdc-%d" .) }}
{{- end }}
{{- $asked := prepend (.Values.cdc.otherNodeNames | default list) .Values.cdc.nodeName }}
{{- $nodes := dict }}
{{- range $index, $name := $names }}
  {{- $_ := set $nodes $name (include "weft.installedNode" (list $ $name)) }}
  {{- $asked = append $asked "" }}
{{- end }}
{{- range $index, $name := $names }}
{{- $cdc := list $ $name }}
{{- $value := ternary "cdc.nodeName" (printf "cdc.otherNodeNames[%d]" (sub $index 1)) (eq $index 0) }}
{{- $node := include "weft.serverNode" (list $ $name $value (index $asked $index) (omit $nodes $name | values | compact)) }}
{{- $_ := set $nodes $name $node }}
---
{{ include "weft.server" (list $ $name $.Values.cdc "weft-cdc-weft-keys" $node) }}
          {{- include "weft.env" (list $ $.Values.cdc "-XX:MaxRAMPercentage=60") | nindent 10 }}
          args:
            - cdc
            - --listen=0.0.0.0:8009
            - --state-dir=/data
            - --keys=/keys
            - {{ printf "--manager=%s" $manager | quote }}
            - --metrics-listen=0.0.0.0:8080
            {{- range $.Values.cdc.extraArgs }}
            - {{ quote . }}
            {{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "weft.metadata" $cdc | nindent 2 }}
spec:
  type: {{ $.Values.cdc.serviceType }}
  selector: {{- include "weft.selector" $cdc | nindent 4 }}
  ports:
    - {name: discovery, port: 8009}
{{- end }}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: DiscoveryController
metadata:
  name: weft
  labels: {{- include "weft.labels" (list $ "cdc") | nindent 4 }}
  {{- include "weft.keysAnnotation" $ }}
spec:
  endpoints:
    {{- range $names }}
    - {address: {{ include "weft.serviceName" (list $ .) }}, port: 8009}
    {{- end }}
  tls:
    secretRef: {name: weft-cdc-psk}
    generateKey: true
{{- end }}
