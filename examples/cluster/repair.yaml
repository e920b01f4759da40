# Shows an existing volume to a pod as a raw device, for e2fsck or xfs_repair: see docs/troubleshooting.md.
# Fill in HANDLE and IMAGE. Deleting these three objects keeps the volume and its data.
apiVersion: v1
kind: PersistentVolume
metadata: {name: repair}
spec:
  capacity: {storage: 1Mi} # The device has the volume's true size.
  accessModes: [ReadWriteOnce]
  volumeMode: Block
  persistentVolumeReclaimPolicy: Retain
  csi: {driver: nvmeof.weft.io, volumeHandle: HANDLE}
  # For an encrypted volume, also copy its volumeAttributes and nodeStageSecretRef into csi.
  # Where only some nodes are zoned, also copy the nodeAffinity of the volume's own PersistentVolume.
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: repair}
spec:
  volumeName: repair
  storageClassName: ""
  accessModes: [ReadWriteOnce]
  volumeMode: Block
  resources: {requests: {storage: 1Mi}}
---
apiVersion: v1
kind: Pod
metadata: {name: repair}
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: tools
      image: IMAGE # Weft's own has both tools.
      command: [sleep, infinity]
      securityContext: {runAsUser: 0}
      volumeDevices: [{name: volume, devicePath: /dev/volume}]
  volumes: [{name: volume, persistentVolumeClaim: {claimName: repair}}]
