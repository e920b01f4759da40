{{- $engine := list $ "engine" }}
{{- range dig "spec" "template" "spec" "volumes" list (lookup "apps/v1" "DaemonSet" .Release.Namespace "weft-engine") }}
  {{- if and (eq .name "state") (ne (dir .hostPath.path) $.Values.stateDirectory) }}
    {{- fail (printf "stateDirectory cannot change from %s, where the engines have recorded their devices" (dir .hostPath.path)) }}
  {{- end }}
{{- end }}
apiVersion: apps/v1
kind: DaemonSet
metadata: {{- include "weft.metadata" $engine | nindent 2 }}
spec:
  updateStrategy:
    type: {{ .Values.engine.updateStrategy }}
    {{- if eq .Values.engine.updateStrategy "RollingUpdate" }}
    {{ include "weft.rollingUpdate" .Values.engine }}
    {{- end }}
  {{- include "weft.pods" (list $ "engine" .Values.engine "system-node-critical") | nindent 2 }}
      {{- include "weft.onEveryNode" $ | nindent 6 }}
      # Some kernels compare the PID of a ublk server across namespaces.
      hostPID: true
      automountServiceAccountToken: false
      volumes:
        - {{ include "weft.nodeState" $ }}
        - {name: dev, hostPath: {path: /dev, type: Directory}}
        - {name: tmp, emptyDir: {medium: Memory}}
      containers:
        - name: engine
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - engine
            - --endpoint=unix:///state/engine.sock
            - --holder=unix:///state/holder.sock
            - --state-dir=/state
            - --grace={{ include "weft.grace" $ }}
            - --frontend={{ .Values.engine.frontend }}
            {{- with .Values.engine.threads }}
            - --threads={{ . }}
            {{- end }}
            {{- if hasKey .Values.engine "writeLog" }}
            - --write-log={{ .Values.engine.writeLog }}
            {{- end }}
            - --metrics-listen=0.0.0.0:{{ .Values.engine.metricsPort }}
          # With no memory limit to size it by, the heap would fill with old garbage up to a quarter of the node's RAM.
          {{- include "weft.env" (list $ .Values.engine "-Xmx192m -XX:MaxDirectMemorySize=2g") | nindent 10 }}
          securityContext: {privileged: true, runAsUser: 0, runAsGroup: 0, readOnlyRootFilesystem: true}
          {{- /* No liveness probe: killing a slow engine while the holder is away would cost its devices. */}}
          {{- include "weft.readiness" .Values.engine.metricsPort | nindent 10 }}
          resources: {{ toJson .Values.engine.resources }}
          volumeMounts:
            - {name: state, mountPath: /state}
            - {name: dev, mountPath: /dev}
            - {name: tmp, mountPath: /tmp}
---
{{ include "weft.account" (list $ "engine" "privileged") }}
