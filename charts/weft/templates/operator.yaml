{{- $operator := list $ "operator" }}
{{- $defaultNqn := include "weft.defaultOperatorNqn" $ }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "weft.metadata" $operator | nindent 2 }}
  {{- with $defaultNqn }}
  annotations: {nvmeof.weft.io/default-nqn: {{ quote . }}}
  {{- end }}
spec:
  replicas: {{ .Values.operator.replicas }}
  {{- include "weft.pods" (list $ "operator" .Values.operator "system-cluster-critical") | nindent 2 }}
      {{- include "weft.placementApart" (list $ "operator" .Values.operator) | nindent 6 }}
      volumes:
        - {name: tmp, emptyDir: {}}
      containers:
        - name: operator
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - operator
            - --metrics-listen=0.0.0.0:8080
            {{- with .Values.operator.hostNqn | default $defaultNqn }}
            - {{ printf "--hostnqn=%s" . | quote }}
            {{- end }}
          {{- include "weft.env" (list $ .Values.operator (include "weft.quickJvm" $)) | nindent 10 }}
          {{- include "weft.confined" 65532 | nindent 10 }}
          {{- include "weft.probes" 8080 | nindent 10 }}
          resources: {{ toJson .Values.operator.resources }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
{{- include "weft.disruptionBudget" (list $ "operator" .Values.operator.replicas) }}
---
{{ include "weft.account" (list $ "operator" "nonroot-v2" "ClusterRole" "Role") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "weft.clusterMetadata" $operator | nindent 2 }}
rules:
  - apiGroups: [nvmeof.weft.io]
    resources: [discoverycontrollers, nvmesubsystems, zones]
    verbs: [get, list, watch, patch]
  # It deletes the host of a Node that has gone.
  - {apiGroups: [nvmeof.weft.io], resources: [nvmehosts], verbs: [get, list, watch, patch, delete]}
  - apiGroups: [nvmeof.weft.io]
    resources: [zonealiases, nvmevolumes]
    verbs: [get, list, watch]
  - apiGroups: [nvmeof.weft.io]
    resources: [discoverycontrollers/status, nvmesubsystems/status, zones/status, zonealiases/status, nvmehosts/status]
    verbs: [patch]
  # It keeps the topology labels, and removes the start-up taint.
  - {apiGroups: [""], resources: [nodes], verbs: [get, list, watch, patch]}
  - {apiGroups: [""], resources: [persistentvolumes], verbs: [get, list, watch]}
  - {apiGroups: [storage.k8s.io], resources: [csinodes, volumeattachments], verbs: [get, list, watch]}
  - {apiGroups: [storage.k8s.io], resources: [volumeattachments, volumeattachments/status], verbs: [patch]}
  # This namespace's UID names the cluster.
  - {apiGroups: [""], resources: [namespaces], resourceNames: [kube-system], verbs: [get, list, watch]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "weft.metadata" $operator | nindent 2 }}
rules:
  - {apiGroups: [""], resources: [secrets], verbs: [get, list, watch, create, update, patch, delete]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get, create, update, patch]}
