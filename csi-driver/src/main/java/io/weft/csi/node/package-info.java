/// The CSI Node service. It keeps no state: every call asks the engine and the mount table what is really there.
@NullMarked
package io.weft.csi.node;

import org.jspecify.annotations.NullMarked;
