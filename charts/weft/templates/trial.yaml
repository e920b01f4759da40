{{- if .Values.trial.enabled }}
{{- $target := list $ "target" }}
{{- $nqn := "nqn.2026-01.io.weft:trial" }}
{{- $node := include "weft.serverNode" (list $ "target" "trial.nodeName" .Values.trial.nodeName list) }}
{{ include "weft.server" (list $ "target" .Values.trial "weft-subsystem-trial-keys" $node) }}
          {{- include "weft.env" (list $ .Values.trial "-Xmx256m -XX:MaxDirectMemorySize=2g") | nindent 10 }}
          args:
            - target
            - --listen=0.0.0.0:4420
            - --state-dir=/data
            - --keys=/keys
            - --nqn={{ $nqn }}
            - --manager=nqn.2026-01.io.weft:provisioner
            - --capacity={{ .Values.trial.capacity }}
            - --metrics-listen=0.0.0.0:8080
            {{- range .Values.trial.extraArgs }}
            - {{ quote . }}
            {{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "weft.metadata" $target | nindent 2 }}
spec:
  selector: {{- include "weft.selector" $target | nindent 4 }}
  ports:
    - {name: nvme, port: 4420}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata:
  name: trial
  labels: {{- include "weft.labels" $target | nindent 4 }}
  {{- include "weft.keysAnnotation" $ }}
spec:
  nqn: {{ $nqn }}
  {{- include "weft.accessControl" (list $ "trial") }}
  ports:
    - {address: {{ include "weft.serviceName" $target }}, port: 4420}
  discoveryController: weft
  tls:
    secretRef: {name: weft-trial-psk}
    generateKey: true
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: Zone
metadata:
  name: trial
  labels: {{- include "weft.labels" $target | nindent 4 }}
spec:
  discoveryController: weft
  hosts:
    - nodeSelector:
        matchLabels: {{ merge (dict "kubernetes.io/os" "linux") .Values.trial.zonedNodes | toJson }}
  subsystems:
    - name: trial
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {{- include "weft.clusterMetadata" (list $ "trial") | nindent 2 }}
provisioner: nvmeof.weft.io
parameters: {subsystem: trial}
volumeBindingMode: WaitForFirstConsumer
allowVolumeExpansion: true
{{- include "weft.snapshotClasses" (list $ "trial") }}
{{- end }}
