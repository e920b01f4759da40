image: {tag: dev}
keySecrets: 3
platform: {gke: true}
log: {format: json}
networkPolicy: {enabled: true}
operator: {replicas: 2}
controller: {replicas: 2}
cdc: {replicas: 2, otherNodeNames: [node-2]}
node:
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchExpressions: [{key: leaving, operator: DoesNotExist}]}]
