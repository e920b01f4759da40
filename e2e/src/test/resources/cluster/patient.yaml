apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: patient}
provisioner: nvmeof.weft.io
parameters: {subsystem: trial, csi.storage.k8s.io/fstype: xfs}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: patient}
spec: {storageClassName: patient, accessModes: [ReadWriteOnce], resources: {requests: {storage: 320Mi}}}
---
apiVersion: v1
kind: Pod
metadata: {name: patient}
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: patient
      image: localhost/weft:dev
      command: [sleep, infinity]
      securityContext: {runAsUser: 0, capabilities: {add: [SYS_ADMIN]}}
      volumeMounts: [{name: data, mountPath: /data}]
  volumes: [{name: data, persistentVolumeClaim: {claimName: patient}}]
