/// What every controller does, whatever it serves: connections and their limits, Connect, properties, keep-alive and
/// events. A [io.weft.fabric.core.Subsystem] supplies the rest.
@NullMarked
package io.weft.fabric.core;

import org.jspecify.annotations.NullMarked;
