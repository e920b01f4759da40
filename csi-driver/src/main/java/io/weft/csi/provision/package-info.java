/// Makes and removes volumes and snapshots on targets, so that a crash at any step neither leaks a namespace nor
/// hands one out twice.
@NullMarked
package io.weft.csi.provision;

import org.jspecify.annotations.NullMarked;
