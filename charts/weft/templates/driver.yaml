apiVersion: storage.k8s.io/v1
kind: CSIDriver
metadata:
  name: nvmeof.weft.io
  labels: {{- include "weft.labels" (list $ "driver") | nindent 4 }}
spec:
  # So that Kubernetes gives a single-writer volume to one node at a time. Weft answers; there is no attacher.
  attachRequired: true
  fsGroupPolicy: File
  # For the Events that tell a pod that its volume has died.
  podInfoOnMount: true
  seLinuxMount: {{ include "weft.on" (list $ "seLinux") | empty | not }}
  storageCapacity: {{ dig "capacityTracking" true .Values.controller }}
  volumeLifecycleModes: [Persistent]
