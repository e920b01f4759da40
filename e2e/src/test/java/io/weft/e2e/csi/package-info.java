/// The CSI driver on real devices and filesystems, called as a kubelet and its sidecars would call it.
@NullMarked
package io.weft.e2e.csi;

import org.jspecify.annotations.NullMarked;
