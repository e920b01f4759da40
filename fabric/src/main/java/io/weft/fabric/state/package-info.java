/// Durable state in a state directory.
@NullMarked
package io.weft.fabric.state;

import org.jspecify.annotations.NullMarked;
