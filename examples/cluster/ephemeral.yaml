apiVersion: v1
kind: Pod
metadata: {name: ephemeral}
spec:
  restartPolicy: Never
  securityContext: {runAsUser: 1000, fsGroup: 2000}
  containers:
    - name: ephemeral
      image: debian:trixie-slim
      command: [sh, -ec, touch /scratch/file; stat --format=%u:%g /scratch/file]
      volumeMounts: [{name: scratch, mountPath: /scratch}]
  volumes:
    - name: scratch
      ephemeral:
        volumeClaimTemplate:
          spec:
            storageClassName: weft-trial
            accessModes: [ReadWriteOnce]
            resources:
              requests: {storage: 64Mi}
