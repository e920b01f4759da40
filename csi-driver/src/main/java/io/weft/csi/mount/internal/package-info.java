/// What the node service does to filesystems, with the two seams that its tests replace: [Programs] and [Mounter].
@NullMarked
package io.weft.csi.mount.internal;

import org.jspecify.annotations.NullMarked;
