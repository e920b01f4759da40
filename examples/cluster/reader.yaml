apiVersion: v1
kind: Pod
metadata: {name: reader}
spec:
  restartPolicy: Never
  containers:
    - name: reader
      image: debian:trixie-slim
      command: [cat, /data/greeting]
      volumeMounts: [{name: data, mountPath: /data, readOnly: true}]
  volumes:
    - {name: data, persistentVolumeClaim: {claimName: first}}
