# Chart values for the cluster of e2e/cluster/run: the images that it holds, and a trial StorageClass.
image: {repository: localhost/weft, tag: dev, pullPolicy: Never}
sidecars:
  repository: localhost
  provisioner: {tag: dev}
  resizer: {tag: dev}
  snapshotter: {tag: dev}
  registrar: {tag: dev}
platform: {gke: true}
trial: {enabled: true}
