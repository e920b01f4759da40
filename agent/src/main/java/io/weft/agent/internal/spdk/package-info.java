/// SPDK's target, through JSON-RPC, on thin logical volumes.
@NullMarked
package io.weft.agent.internal.spdk;

import org.jspecify.annotations.NullMarked;
