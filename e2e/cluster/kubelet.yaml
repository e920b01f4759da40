apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication:
  x509: {clientCAFile: /run/apiserver.crt}
authorization: {mode: AlwaysAllow}
clusterDNS: [192.0.2.1]
clusterDomain: cluster.local
resolvConf: ""
volumePluginDir: /run/flex
makeIPTablesUtilChains: false
# A changed Secret reaches a pod within this time. The usual minute would make each key rotation take minutes.
syncFrequency: 5s
# A kubelet mounts a volume only after it has reported it as in use, which it usually does every 10 s.
nodeStatusUpdateFrequency: 1s
nodeStatusReportFrequency: 5m

# The node is a guest on someone's machine: it takes the machine as it finds it and reclaims nothing.
failCgroupV1: false
failSwapOn: false
cgroupsPerQOS: false
enforceNodeAllocatable: []
oomScoreAdj: 0
imageGCHighThresholdPercent: 100
evictionHard: {memory.available: 1Mi}
