apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: raw}
spec:
  storageClassName: weft-trial
  volumeMode: Block
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 64Mi}
---
apiVersion: v1
kind: Pod
metadata: {name: raw}
spec:
  restartPolicy: Never
  containers:
    - name: raw
      image: debian:trixie-slim
      command:
        - sh
        - -ec
        - |
          head -c 4M /dev/urandom > /tmp/sent
          dd if=/tmp/sent of=/dev/disk0 bs=1M oflag=direct conv=fsync status=none
          dd if=/dev/disk0 bs=1M count=4 iflag=direct status=none | cmp - /tmp/sent
          blockdev --getsize64 /dev/disk0
      volumeDevices: [{name: disk, devicePath: /dev/disk0}]
  volumes:
    - {name: disk, persistentVolumeClaim: {claimName: raw}}
