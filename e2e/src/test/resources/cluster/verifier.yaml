# Rewrites 16 blocks in turn on ext4, XFS and a raw device. Before each write, it checks that the block holds what was
# last acknowledged, past the page cache. It prints each finished round, and ends at the first error.
apiVersion: v1
kind: Pod
metadata: {name: verifier}
spec:
  restartPolicy: Never
  terminationGracePeriodSeconds: 1
  containers:
    - name: verifier
      image: debian:trixie-slim
      command:
        - bash
        - -euo
        - pipefail
        - -c
        - |
          pattern() { printf "%015d\n" $(seq $(($1 * 4096)) $(($1 * 4096 + 4095))); }
          for ((round = 0; ; round++)); do
            pattern $round > /tmp/new
            ((round < 16)) || pattern $((round - 16)) > /tmp/old
            for file in /first/blocks /database/blocks /dev/disk0; do
              ((round < 16)) || dd if=$file bs=64k skip=$((round % 16)) count=1 iflag=direct status=none | cmp - /tmp/old
              dd if=/tmp/new of=$file bs=64k seek=$((round % 16)) conv=notrunc,fsync status=none
            done
            echo $round
            sleep 0.05
          done
      volumeMounts:
        - {name: first, mountPath: /first}
        - {name: database, mountPath: /database}
      volumeDevices: [{name: raw, devicePath: /dev/disk0}]
  volumes:
    - {name: first, persistentVolumeClaim: {claimName: first}}
    - {name: database, persistentVolumeClaim: {claimName: database}}
    - {name: raw, persistentVolumeClaim: {claimName: raw}}
