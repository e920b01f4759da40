/// What a CSI request says about a volume, checked and typed: its ID, its use and its parameters.
@NullMarked
package io.weft.csi.volume;

import org.jspecify.annotations.NullMarked;
