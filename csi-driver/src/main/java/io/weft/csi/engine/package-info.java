/// The engine: it connects to subsystems, shows their namespaces as block devices, and takes its orders over gRPC. It
/// knows nothing of CSI or Kubernetes, and never mounts a device.
@NullMarked
package io.weft.csi.engine;

import org.jspecify.annotations.NullMarked;
