/// What the front ends share with the package above them, and no other module should use.
@NullMarked
package io.weft.blockdev.internal;

import org.jspecify.annotations.NullMarked;
