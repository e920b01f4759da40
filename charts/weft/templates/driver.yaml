apiVersion: storage.k8s.io/v1
kind: CSIDriver
metadata:
  name: nvmeof.weft.io
  labels: {{- include "weft.labels" (list $ "driver") | nindent 4 }}
spec:
  # So that Kubernetes gives a single-writer volume to one node at a time. The operator answers; there is no attacher.
  attachRequired: true
  fsGroupPolicy: File
  storageCapacity: true
  volumeLifecycleModes: [Persistent]
