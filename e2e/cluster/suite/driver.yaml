# What Weft declares to Kubernetes' external storage suite.
StorageClass: {FromExistingClassName: weft-trial}
SnapshotClass: {FromExistingClassName: weft-trial}
DriverInfo:
  Name: nvmeof.weft.io
  # The smallest XFS has 300 MiB.
  SupportedSizeRange: {Min: 320Mi}
  SupportedFsType: {ext4: {}, xfs: {}}
  SupportedMountOption: {noatime: {}}
  TopologyKeys: [nvmeof.weft.io/node]
  Capabilities:
    block: true
    capReadOnlyMany: true
    capacity: true
    controllerExpansion: true
    exec: true
    fsGroup: true
    multipods: true
    nodeExpansion: true
    offlineExpansion: true
    onlineExpansion: true
    persistence: true
    pvcDataSource: true
    readWriteOncePod: true
    snapshotDataSource: true
    topology: true
