apiVersion: v1
kind: Pod
metadata: {name: copies}
spec:
  terminationGracePeriodSeconds: 1
  containers:
    - name: copies
      image: debian:trixie-slim
      command: [sleep, infinity]
      volumeMounts:
        - {name: restored, mountPath: /restored}
        - {name: clone, mountPath: /clone}
  volumes:
    - {name: restored, persistentVolumeClaim: {claimName: restored}}
    - {name: clone, persistentVolumeClaim: {claimName: clone}}
