/// The pure function from resources to the fabric that they ask for. Nothing here touches the network or the clock.
@NullMarked
package io.weft.operator.plan;

import org.jspecify.annotations.NullMarked;
