/// How control code waits for a disk. It may change in any release.
@NullMarked
package io.weft.fabric.state.internal;

import org.jspecify.annotations.NullMarked;
