package io.weft.csi.host;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.NodeKeyPair;

/// Who this host is.
///
/// @param name that of its NvmeHost: the node's name, or that of the provisioner
public record Self(String name, HostIdentity identity, NodeKeyPair keyPair) {}
