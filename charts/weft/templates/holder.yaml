{{- $holder := list $ "holder" }}
# A loop device lives for as long as either the engine or the holder does, so no upgrade may replace both at once.
apiVersion: apps/v1
kind: DaemonSet
metadata: {{- include "weft.metadata" $holder | nindent 2 }}
spec:
  updateStrategy: {type: OnDelete}
  {{- include "weft.pods" $holder | nindent 2 }}
      {{- include "weft.onEveryNode" $ | nindent 6 }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      volumes:
        - {{ include "weft.nodeState" $ }}
      containers:
        - name: holder
          {{- include "weft.image" $ | nindent 10 }}
          args: [holder, --endpoint=unix:///state/holder.sock]
          env:
            - {name: WEFT_JAVA_OPTS, value: "-XX:TieredStopAtLevel=1 -Xmx32m"}
          {{- include "weft.confined" 0 | nindent 10 }}
          resources: {{ toJson .Values.holder.resources }}
          volumeMounts:
            - {name: state, mountPath: /state}
