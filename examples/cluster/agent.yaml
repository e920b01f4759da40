# A subsystem that 'weft agent' serves with SPDK, and a pod with a volume on it.
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata: {name: server-a}
spec:
  nqn: nqn.2026-01.com.example:server-a
  agent: true
  ports: [{address: 203.0.113.7, port: 4420}]
  tls: {secretRef: {name: server-a-psk}, generateKey: true, identityVersion: 0, rotateEvery: 720h}
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: server-a}
provisioner: nvmeof.weft.io
parameters: {subsystem: server-a}
allowVolumeExpansion: true
volumeBindingMode: WaitForFirstConsumer
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: on-server-a}
spec:
  storageClassName: server-a
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: v1
kind: Pod
metadata: {name: on-server-a}
spec:
  containers:
    - name: shell
      image: debian:trixie-slim
      command: [sleep, infinity]
      volumeMounts: [{name: data, mountPath: /data}]
  volumes:
    - {name: data, persistentVolumeClaim: {claimName: on-server-a}}
