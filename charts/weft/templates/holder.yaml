{{- $holder := list $ "holder" }}
{{- $port := .Values.holder.metricsPort | default 9844 }}
# A loop device lives for as long as either the engine or the holder does, so no upgrade replaces both.
apiVersion: apps/v1
kind: DaemonSet
metadata: {{- include "weft.metadata" $holder | nindent 2 }}
spec:
  updateStrategy: {type: OnDelete}
  {{- include "weft.pods" (list $ "holder" .Values.holder "system-node-critical") | nindent 2 }}
      {{- include "weft.onEveryNode" $ | nindent 6 }}
      automountServiceAccountToken: false
      volumes:
        - {{ include "weft.nodeState" $ }}
      containers:
        - name: holder
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - holder
            - --endpoint=unix:///state/holder.sock
            - --grace={{ include "weft.grace" $ }}
            - --metrics-listen=0.0.0.0:{{ $port }}
          {{- include "weft.env" (list $ .Values.holder "-XX:TieredStopAtLevel=1 -Xmx32m") | nindent 10 }}
          {{- /* No liveness probe, for the same reason as the engine. */}}
          {{- include "weft.readiness" $port | nindent 10 }}
          {{- include "weft.confined" 0 | nindent 10 }}
          resources: {{ toJson .Values.holder.resources }}
          volumeMounts:
            - {name: state, mountPath: /state}
---
{{ include "weft.account" (list $ "holder" "privileged") }}
