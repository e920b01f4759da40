apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: first}
spec:
  storageClassName: weft-trial
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: v1
kind: Pod
metadata: {name: writer}
spec:
  restartPolicy: Never
  securityContext: {runAsUser: 1000, fsGroup: 1000}
  containers:
    - name: writer
      image: debian:trixie-slim
      command: [sh, -c, echo "over NVMe/TCP and TLS" > /data/greeting]
      volumeMounts: [{name: data, mountPath: /data}]
  volumes:
    - {name: data, persistentVolumeClaim: {claimName: first}}
