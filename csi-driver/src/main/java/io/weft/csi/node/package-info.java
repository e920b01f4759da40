/// The CSI Node service. Every call asks the engine and the mount table what is really there.
@NullMarked
package io.weft.csi.node;

import org.jspecify.annotations.NullMarked;
