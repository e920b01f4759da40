apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata: {name: spdk}
spec:
  nqn: nqn.2026-01.com.example:spdk
  ports: [{address: 203.0.113.8, port: 4420}]
  tls:
    secretRef: {name: spdk-psk}
    generateKey: true
    identityVersion: 0
  pool:
    - id: 7c9e6679-7425-40de-944b-e07fc1f90ae7
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: spdk}
provisioner: nvmeof.weft.io
parameters: {subsystem: spdk}
volumeBindingMode: WaitForFirstConsumer
