/// Keeps descriptors open in a second process, so that they outlive the process that uses them.
@NullMarked
package io.weft.blockdev.holder;

import org.jspecify.annotations.NullMarked;
