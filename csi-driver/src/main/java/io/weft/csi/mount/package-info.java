/// The node's mount table and the filesystem tools. Knows nothing of CSI or NVMe.
@NullMarked
package io.weft.csi.mount;

import org.jspecify.annotations.NullMarked;
