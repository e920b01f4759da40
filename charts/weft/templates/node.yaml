{{- $node := list $ "node" }}
{{- $kubelet := .Values.kubeletDirectory }}
{{- $seLinux := include "weft.on" (list $ "seLinux") }}
{{- $name := fromYaml "{name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}" }}
{{- $address := fromYaml "{name: NODE_IP, valueFrom: {fieldRef: {fieldPath: status.hostIP}}}" }}
{{- $registrarPort := .Values.node.registrarPort | default 9845 }}
apiVersion: apps/v1
kind: DaemonSet
metadata: {{- include "weft.metadata" $node | nindent 2 }}
spec:
  updateStrategy:
    type: RollingUpdate
    {{ include "weft.rollingUpdate" .Values.node }}
  {{- include "weft.pods" (list $ "node" .Values.node "system-node-critical") | nindent 2 }}
      {{- include "weft.onEveryNode" $ | nindent 6 }}
      volumes:
        - {{ include "weft.nodeState" $ }}
        - {name: socket, hostPath: {path: {{ printf "%s/plugins/nvmeof.weft.io" $kubelet | quote }}, type: DirectoryOrCreate}}
        - {name: registration, hostPath: {path: {{ printf "%s/plugins_registry" $kubelet | quote }}, type: Directory}}
        - {name: kubelet, hostPath: {path: {{ quote $kubelet }}, type: Directory}}
        - {name: dev, hostPath: {path: /dev, type: Directory}}
        - {name: tmp, emptyDir: {}}
        - {name: cryptsetup-locks, emptyDir: {medium: Memory}}
        {{- if $seLinux }}
        # Without these, mount takes SELinux to be off, and drops the kubelet's context option.
        - {name: selinux-config, hostPath: {path: /etc/selinux, type: Directory}}
        - {name: selinux, hostPath: {path: /sys/fs/selinux, type: Directory}}
        {{- end }}
      # A sidecar stops last, so the kubelet can unstage for as long as the plugin serves.
      initContainers:
        - {{ include "weft.sidecar" (list $ "registrar" "csi-node-driver-registrar") | indent 10 | trim }}
            - {name: registration, mountPath: /registration}
          restartPolicy: Always
          args:
            - --csi-address=/csi/csi.sock
            - {{ printf "--kubelet-registration-path=%s/plugins/nvmeof.weft.io/csi.sock" $kubelet | quote }}
            - --timeout=30s
            - --http-endpoint=127.0.0.1:{{ $registrarPort }}
            {{ include "weft.sidecarLogs" $ }}
          # A pod that was deleted by force can outlive its successor's start, and then takes this one's socket with it.
          livenessProbe:
            httpGet: {host: 127.0.0.1, port: {{ $registrarPort }}, path: /healthz}
            initialDelaySeconds: 30
            periodSeconds: 5
            timeoutSeconds: 15
          {{- include "weft.confined" 0 | nindent 10 }}
      containers:
        - name: node
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - csi
            - --services=node
            - --endpoint=unix:///csi/csi.sock
            - --engine=unix:///state/engine.sock
            - --state-dir=/state
            - --grace={{ include "weft.grace" $ }}
            - --node-id=$(NODE_NAME)
            - --address=$(NODE_IP)
            - --metrics-listen=0.0.0.0:{{ .Values.node.metricsPort }}
          # The container has no memory limit, because it runs fsck, so the heap needs one of its own.
          {{- include "weft.env" (list $ .Values.node "-XX:TieredStopAtLevel=1 -Xmx256m" $name $address) | nindent 10 }}
          securityContext: {privileged: true, runAsUser: 0, runAsGroup: 0, readOnlyRootFilesystem: true}
          {{- include "weft.probes" .Values.node.metricsPort | nindent 10 }}
          resources: {{ toJson .Values.node.resources }}
          volumeMounts:
            - {name: state, mountPath: /state}
            - {name: socket, mountPath: /csi}
            - {name: kubelet, mountPath: {{ quote $kubelet }}, mountPropagation: Bidirectional}
            - {name: dev, mountPath: /dev}
            - {name: tmp, mountPath: /tmp}
            - {name: cryptsetup-locks, mountPath: /run/cryptsetup}
            {{- if $seLinux }}
            - {name: selinux-config, mountPath: /etc/selinux, readOnly: true}
            - {name: selinux, mountPath: /sys/fs/selinux}
            {{- end }}
---
{{ include "weft.account" (list $ "node" "privileged" "ClusterRole") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "weft.clusterMetadata" $node | nindent 2 }}
rules:
  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems, discoverycontrollers], verbs: [get, list, watch]}
  # The admission policy confines each node to its own.
  - {apiGroups: [nvmeof.weft.io], resources: [nvmehosts], verbs: [get, list, watch, create, patch]}
  # To learn the new limits of its volumes.
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes], verbs: [list, watch]}
  # To learn whether its Node has been deleted or replaced.
  - {apiGroups: [""], resources: [nodes], verbs: [get]}
  # To learn whether a volume is still this node's, when its target cannot show that.
  - {apiGroups: [storage.k8s.io], resources: [volumeattachments], verbs: [get]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
