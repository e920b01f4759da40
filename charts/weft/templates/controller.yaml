{{- $controller := list $ "controller" }}
{{- $snapshots := .Capabilities.APIVersions.Has "snapshot.storage.k8s.io/v1" }}
{{- $groups := and $snapshots (.Capabilities.APIVersions.Has "groupsnapshot.storage.k8s.io/v1") }}
{{- $rdma := .Values.controller.rdma }}
{{- $metricsPort := ternary 9843 8080 $rdma }}
{{- $replicas := .Values.controller.replicas | default 1 }}
{{- /* The sidecars hold no leases: each waits for an answer to its Probe, which only the leading controller gives. */}}
{{- define "weft.controllerSidecar" -}}
{{ include "weft.sidecar" (list (first .) (last .) (printf "csi-%s" (last .))) }}
{{ include "weft.confined" 65532 }}
args:
  - --csi-address=/csi/csi.sock
  {{ include "weft.sidecarLogs" (first .) }}
  - --timeout=2m
  - --retry-interval-max=30s
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "weft.metadata" $controller | nindent 2 }}
spec:
  replicas: {{ $replicas }}
  # No surge, because with RDMA two cannot share a node. Recreate would wait for ever for the pod of a dead one.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  {{- include "weft.pods" (list $ "controller" .Values.controller "system-cluster-critical") | nindent 2 }}
      {{- include "weft.placementApart" (list $ "controller" .Values.controller) | nindent 6 }}
      {{- if $rdma }}
      # An RDMA device answers to the addresses of the node.
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      {{- end }}
      volumes:
        - {name: socket, emptyDir: {}}
        - {name: state, emptyDir: {medium: Memory}}
        - {name: tmp, emptyDir: {}}
      containers:
        - name: controller
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - csi
            - --services=controller
            - --leader-election
            - --endpoint=unix:///csi/csi.sock
            - --state-dir=/state
            - --metrics-listen=0.0.0.0:{{ $metricsPort }}
          # Not the quick compiler, whose AES is slow: it reads whole pool namespaces over TLS to prove them blank.
          {{- include "weft.env" (list $ .Values.controller "-XX:MaxRAMPercentage=60") | nindent 10 }}
          {{- if $rdma }}
          # Privilege brings the node's devices, and lifts the limit on locked memory.
          securityContext: {privileged: true, runAsUser: 0, runAsGroup: 0, readOnlyRootFilesystem: true}
          {{- else }}
          {{- include "weft.confined" 65532 | nindent 10 }}
          {{- end }}
          {{- include "weft.probes" $metricsPort | nindent 10 }}
          resources: {{ toJson .Values.controller.resources }}
          volumeMounts:
            - {name: socket, mountPath: /csi}
            - {name: state, mountPath: /state}
            - {name: tmp, mountPath: /tmp}
        - {{ include "weft.controllerSidecar" (list $ "provisioner") | indent 10 | trim }}
            - --strict-topology
            - --immediate-topology=false
            - --default-fstype=ext4
            {{- if dig "capacityTracking" true .Values.controller }}
            - --enable-capacity
            - --capacity-ownerref-level=2
            # Subsystems that have just fallen silent hold up at most half of these.
            - --capacity-threads=8
            # There is an object for each node and StorageClass, and the default writes one a second.
            - --kube-api-capacity-qps=20
            {{- end }}
          env:
            - {name: NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
            - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
        - {{ include "weft.controllerSidecar" (list $ "resizer") | indent 10 | trim }}
            # Volumes grow while in use, so it need not watch every pod.
            - --handle-volume-inuse-error=false
        {{- if $snapshots }}
        - {{ include "weft.controllerSidecar" (list $ "snapshotter") | indent 10 | trim }}
            {{- if $groups }}
            - --feature-gates=CSIVolumeGroupSnapshot=true
            {{- end }}
        {{- end }}
{{- include "weft.disruptionBudget" (list $ "controller" $replicas) }}
---
{{ include "weft.account" (list $ "controller" (ternary "privileged" "nonroot-v2" $rdma) "ClusterRole" "Role") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "weft.clusterMetadata" $controller | nindent 2 }}
rules:
  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems, discoverycontrollers], verbs: [get, list, watch]}
  # The admission policy confines it to its own.
  - {apiGroups: [nvmeof.weft.io], resources: [nvmehosts], verbs: [get, list, watch, create, patch]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes], verbs: [get, list, create, update, delete]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes/status], verbs: [update]}
  # It marks a pool that is in use, and reports on access control. The policy below keeps it from the spec.
  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems], verbs: [patch]}
  # It deletes no volume that is still attached. Under access control it answers and releases attachments.
  - {apiGroups: [storage.k8s.io], resources: [volumeattachments], verbs: [get, list, watch, patch]}
  - {apiGroups: [storage.k8s.io], resources: [volumeattachments/status], verbs: [patch]}

  # The rest is for the sidecars.
  - {apiGroups: [""], resources: [persistentvolumes], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [persistentvolumeclaims], verbs: [get, list, watch, update]}
  - {apiGroups: [""], resources: [persistentvolumeclaims/status], verbs: [patch]}
  - {apiGroups: [""], resources: [nodes], verbs: [get, list, watch]}
  - {apiGroups: [""], resources: [events], verbs: [create, patch]}
  - apiGroups: [storage.k8s.io]
    resources: [storageclasses, csinodes, volumeattributesclasses]
    verbs: [get, list, watch]
  {{- if $snapshots }}
  - {apiGroups: [snapshot.storage.k8s.io], resources: [volumesnapshotclasses], verbs: [get, list, watch]}
  - {apiGroups: [snapshot.storage.k8s.io], resources: [volumesnapshots], verbs: [get, list, watch, update]}
  - {apiGroups: [snapshot.storage.k8s.io], resources: [volumesnapshotcontents], verbs: [get, list, watch, update, patch]}
  - {apiGroups: [snapshot.storage.k8s.io], resources: [volumesnapshotcontents/status], verbs: [update, patch]}
  {{- end }}
  {{- if $groups }}
  - {apiGroups: [groupsnapshot.storage.k8s.io], resources: [volumegroupsnapshotclasses], verbs: [get, list, watch]}
  - {apiGroups: [groupsnapshot.storage.k8s.io], resources: [volumegroupsnapshotcontents], verbs: [get, list, watch, update, patch]}
  - {apiGroups: [groupsnapshot.storage.k8s.io], resources: [volumegroupsnapshotcontents/status], verbs: [update, patch]}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "weft.metadata" $controller | nindent 2 }}
rules:
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get, create, update, patch]}
  - {apiGroups: [storage.k8s.io], resources: [csistoragecapacities], verbs: [get, list, watch, create, update, patch, delete]}
  # To find the Deployment, which owns the capacity objects.
  - {apiGroups: [""], resources: [pods], verbs: [get]}
  - {apiGroups: [apps], resources: [replicasets], verbs: [get]}
{{- $policy := list $ "controller-marks" }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [nvmeof.weft.io], apiVersions: ["*"], resources: [nvmesubsystems], operations: [UPDATE]}
  matchConditions:
    - name: controller
      expression: request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:weft-controller'
  validations:
    - expression: >-
        object.spec == oldObject.spec && object.metadata.?labels == oldObject.metadata.?labels &&
        object.metadata.?finalizers == oldObject.metadata.?finalizers &&
        object.metadata.?ownerReferences == oldObject.metadata.?ownerReferences
      message: the CSI controller may change only the annotations of an NvmeSubsystem
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  policyName: weft-controller-marks
  validationActions: [Deny]
