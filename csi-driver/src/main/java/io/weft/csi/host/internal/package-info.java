/// What the node service needs of the host's place in a cluster.
@NullMarked
package io.weft.csi.host.internal;

import org.jspecify.annotations.NullMarked;
