# As many a monitoring agent does, it mounts the kubelet's folder without propagation.
apiVersion: v1
kind: Pod
metadata: {name: spy}
spec:
  terminationGracePeriodSeconds: 1
  containers: [{name: spy, image: "debian:trixie-slim", volumeMounts: [{name: kubelet, mountPath: /host, readOnly: true}]}]
  volumes: [{name: kubelet, hostPath: {path: /var/lib/kubelet}}]
