apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: restored}
spec:
  storageClassName: weft-trial-xfs
  dataSource: {apiGroup: snapshot.storage.k8s.io, kind: VolumeSnapshot, name: monday}
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 2Gi}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: clone}
spec:
  storageClassName: weft-trial-xfs
  dataSource: {kind: PersistentVolumeClaim, name: database}
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
