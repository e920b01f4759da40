{{- with .Values.ceph }}
{{- if .enabled }}
{{- $target := list $ "ceph" }}
{{- $name := .name | default "ceph" }}
{{- $nqn := .nqn | default (printf "nqn.2026-01.io.weft:%s" $name) }}
{{- $replicas := .replicas | default 2 | int }}
{{- if and (eq $name "trial") $.Values.trial.enabled }}
  {{- fail "ceph.name is trial, which takes the trial's place; set trial.enabled=false in the same upgrade" }}
{{- end }}
{{ include "weft.account" (list $ "ceph" "nonroot-v2") }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "weft.metadata" $target | nindent 2 }}
spec:
  replicas: {{ $replicas }}
  podManagementPolicy: Parallel
  # Time for hosts to return to one target before an upgrade stops the next.
  minReadySeconds: 15
  serviceName: weft-ceph
  {{- include "weft.pods" (list $ "ceph" . "system-cluster-critical") | nindent 2 }}
      {{- include "weft.placementApart" (list $ "ceph" (merge (dict) . (dict "nodeSelector" dict "tolerations" list))) | nindent 6 }}
      automountServiceAccountToken: false
      securityContext: {fsGroup: 65532}
      volumes:
        - name: ceph
          secret:
            secretName: {{ required "set ceph.secretName to a Secret with the keys ceph.conf and keyring; see docs/ceph.md" .secretName | quote }}
            defaultMode: 0440
            items:
              - {key: ceph.conf, path: ceph.conf}
              - {key: keyring, path: keyring}
        {{- include "weft.keysVolume" (list $ (printf "weft-subsystem-%s-keys" $name) "0440") | nindent 8 }}
        - {name: tmp, emptyDir: {}}
      containers:
        - name: ceph
          {{- include "weft.image" $ | nindent 10 }}
          {{- include "weft.confined" 65532 | nindent 10 }}
          {{- include "weft.probes" 8080 | nindent 10 }}
          resources: {{ .resources | default (dict "requests" (dict "cpu" "250m" "memory" "384Mi")) | toJson }}
          volumeMounts:
            - {name: ceph, mountPath: /etc/ceph, readOnly: true}
            - {name: keys, mountPath: /keys, readOnly: true}
            - {name: tmp, mountPath: /tmp}
          {{- include "weft.env" (list $ . "-Xmx256m -XX:MaxDirectMemorySize=2g") | nindent 10 }}
          args:
            - target
            - --listen=0.0.0.0:4420
            - {{ printf "--ceph-pool=%s" (required "set ceph.pool to the Ceph pool that is to keep the volumes" .pool) | quote }}
            - {{ printf "--ceph-user=%s" (.user | default "weft") | quote }}
            - --keys=/keys
            - {{ printf "--nqn=%s" $nqn | quote }}
            - --manager=nqn.2026-01.io.weft:provisioner
            - --metrics-listen=0.0.0.0:8080
            {{- with .capacity }}
            - --capacity={{ . }}
            {{- end }}
            {{- range .extraArgs }}
            - {{ quote . }}
            {{- end }}
{{- include "weft.disruptionBudget" (list $ "ceph" $replicas) }}
{{- range until $replicas }}
---
apiVersion: v1
kind: Service
metadata: {{- include "weft.metadata" (list $ (printf "ceph-%d" .)) | nindent 2 }}
spec:
  selector: {statefulset.kubernetes.io/pod-name: weft-ceph-{{ . }}}
  ports:
    - {name: nvme, port: 4420}
{{- end }}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata:
  name: {{ quote $name }}
  labels: {{- include "weft.labels" $target | nindent 4 }}
  {{- include "weft.keysAnnotation" $ }}
spec:
  nqn: {{ quote $nqn }}
  {{- include "weft.accessControl" (list $ $name) }}
  ports:
    {{- range until $replicas }}
    - {address: {{ include "weft.serviceName" (list $ (printf "ceph-%d" .)) }}, port: 4420, portId: {{ add1 . }}}
    {{- end }}
  discoveryController: weft
  tls:
    secretRef: {name: weft-{{ $name }}-psk}
    generateKey: true
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: Zone
metadata:
  name: {{ quote $name }}
  labels: {{- include "weft.labels" $target | nindent 4 }}
spec:
  discoveryController: weft
  hosts:
    - nodeSelector:
        matchLabels: {{ merge (dict "kubernetes.io/os" "linux") (.zonedNodes | default dict) | toJson }}
  subsystems:
    - name: {{ quote $name }}
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {{- include "weft.clusterMetadata" (list $ $name) | nindent 2 }}
provisioner: nvmeof.weft.io
parameters: {subsystem: {{ quote $name }}}
volumeBindingMode: WaitForFirstConsumer
allowVolumeExpansion: true
{{- include "weft.snapshotClasses" (list $ $name) }}
{{- end }}
{{- end }}
