{{- $hook := list $ "pre-delete" }}
# Refuses an uninstall while volumes exist, and has the chart's custom resources go while the operator still runs.
apiVersion: batch/v1
kind: Job
metadata: {{- include "weft.metadata" $hook | nindent 2 }}
  annotations:
    helm.sh/hook: pre-delete
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  backoffLimit: 0
  template:
    metadata: {{- include "weft.podMetadata" (list $ dict dict dict) | nindent 6 }}
    spec:
      {{- include "weft.pullSecrets" $ | nindent 6 }}
      {{- include "weft.placement" .Values.operator | nindent 6 }}
      serviceAccountName: weft-pre-delete
      restartPolicy: Never
      containers:
        - name: pre-delete
          {{- include "weft.image" $ | nindent 10 }}
          args: [pre-delete]
          {{- include "weft.env" (list $ .Values.operator (include "weft.quickJvm" $)) | nindent 10 }}
          {{- include "weft.confined" 65532 | nindent 10 }}
          resources: {{ toJson .Values.operator.resources }}
---
{{ include "weft.account" (list $ "pre-delete" "nonroot-v2" "ClusterRole") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "weft.clusterMetadata" $hook | nindent 2 }}
rules:
  - {apiGroups: [""], resources: [persistentvolumes], verbs: [list]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes], verbs: [list]}
  - {apiGroups: [nvmeof.weft.io], resources: [zones, nvmesubsystems, discoverycontrollers], verbs: [list, watch]}
  - {apiGroups: [nvmeof.weft.io], resources: [zones, nvmesubsystems], resourceNames: [trial, {{ (.Values.ceph | default dict).name | default "ceph" | quote }}], verbs: [delete]}
  - {apiGroups: [nvmeof.weft.io], resources: [discoverycontrollers], resourceNames: [weft], verbs: [delete]}
