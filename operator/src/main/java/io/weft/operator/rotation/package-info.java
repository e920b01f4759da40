/// Generations of keys, and the rules by which one is added or retired. Nothing here touches the network or the
/// clock.
@NullMarked
package io.weft.operator.rotation;

import org.jspecify.annotations.NullMarked;
