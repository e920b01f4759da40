apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata: {name: nvmet}
spec:
  nqn: nqn.2026-01.com.example:nvmet
  ports: [{address: 203.0.113.7, port: 4420}]
  tls:
    secretRef: {name: nvmet-psk}
    generateKey: true
  pool:
    - id: 0f8fad5b-d9cb-469f-a165-70867728950e
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: nvmet}
provisioner: nvmeof.weft.io
parameters: {subsystem: nvmet}
volumeBindingMode: WaitForFirstConsumer
