/// What the core shares with the target. It may change in any release.
@NullMarked
package io.weft.fabric.core.internal;

import org.jspecify.annotations.NullMarked;
