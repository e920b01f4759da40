/// The CSI driver as a whole: its options, and the wiring of its services.
@NullMarked
package io.weft.csi;

import org.jspecify.annotations.NullMarked;
