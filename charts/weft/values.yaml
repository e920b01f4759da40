# docs/chart.md explains each value.

image:
  # Required. No image is published: build the Dockerfile and push it to a registry that your nodes can reach.
  repository: ""
  # Empty means the chart's appVersion.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

sidecars:
  # Required. What comes before /csi-provisioner in the names of the Kubernetes CSI sidecar images.
  repository: ""
  # Each also takes a digest.
  provisioner: {tag: v6.4.1}
  resizer: {tag: v2.3.1}
  snapshotter: {tag: v8.7.1}
  registrar: {tag: v2.18.1}
  resources:
    requests: {cpu: 10m, memory: 32Mi}

kubeletDirectory: /var/lib/kubelet
stateDirectory: /var/lib/weft
clusterDomain: cluster.local
# Over how many Secrets the hosts' keys for each of this chart's servers are spread.
keySecrets: 1

# For the trial and the target on Ceph. auto is true for a new subsystem, and leaves an existing one as it is.
accessControl: auto

# Each is auto, true or false.
platform:
  openShift: auto
  seLinux: auto
  gke: auto

log:
  level: info
  format: text

# For every pod. Each section from operator to trial takes these three too, and a priorityClassName.
podLabels: {}
podAnnotations: {}
extraEnv: []

operator:
  hostNqn: ""
  replicas: 1
  nodeSelector: {}
  tolerations: []
  affinity: {}
  resources:
    requests: {cpu: 50m, memory: 192Mi}
    limits: {memory: 768Mi}

controller:
  replicas: 1
  capacityTracking: true
  # For subsystems that have no TCP port. It gives the controller privilege and the network of its node.
  rdma: false
  nodeSelector: {}
  tolerations: []
  affinity: {}
  resources:
    requests: {cpu: 50m, memory: 192Mi}
    limits: {memory: 512Mi}

node:
  # These three place the engine and the holder as well.
  nodeSelector: {}
  tolerations:
    - operator: Exists
  affinity: {}
  # How long those pods may go on for the sake of their volumes, once they are told to stop.
  graceSeconds: 570
  maxUnavailable: 2
  metricsPort: 9841
  registrarPort: 9845
  resources:
    requests: {cpu: 50m, memory: 192Mi}

engine:
  frontend: auto
  # 0 lets the engine choose.
  threads: 0
  # Memory on each node for writes that a target has not flushed yet.
  writeLog: 64Mi
  updateStrategy: RollingUpdate
  maxUnavailable: 2
  metricsPort: 9842
  # No limits: throttling the engine, or killing it, stalls every volume on the node.
  resources:
    requests: {cpu: 250m, memory: 256Mi}

holder:
  metricsPort: 9844
  resources:
    requests: {cpu: 10m, memory: 64Mi}

cdc:
  enabled: false
  replicas: 1
  nodeName: ""
  otherNodeNames: []
  serviceType: ClusterIP
  extraArgs: []
  resources:
    requests: {cpu: 50m, memory: 128Mi}
    limits: {memory: 512Mi}

trial:
  enabled: false
  nodeName: ""
  capacity: 20Gi
  zonedNodes: {}
  extraArgs: []
  resources:
    requests: {cpu: 100m, memory: 256Mi}

ceph:
  enabled: false
  # Required with it: POOL or POOL/NAMESPACE, and a Secret with the keys ceph.conf and keyring.
  pool: ""
  secretName: ""
  user: weft
  name: ceph
  nqn: ""
  replicas: 2
  capacity: ""
  zonedNodes: {}
  nodeSelector: {}
  tolerations: []
  extraArgs: []
  resources:
    requests: {cpu: 250m, memory: 384Mi}

# Storage servers that are nodes. Each has a subsystem, a nodeName, an spdkSocket and an lvstore.
agents: []

networkPolicy:
  enabled: false
  metricsFrom: []
  hostsFrom: []

monitoring:
  serviceMonitor: false
  alerts: false
  dashboard: false
  labels: {}
