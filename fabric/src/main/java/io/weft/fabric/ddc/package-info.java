/// The target's Direct Discovery controller, and its registration with CDCs.
@NullMarked
package io.weft.fabric.ddc;

import org.jspecify.annotations.NullMarked;
