apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: weft-trial-xfs}
provisioner: nvmeof.weft.io
parameters: {subsystem: trial, csi.storage.k8s.io/fstype: xfs}
volumeBindingMode: WaitForFirstConsumer
allowVolumeExpansion: true
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: database}
spec:
  storageClassName: weft-trial-xfs
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 512Mi}
