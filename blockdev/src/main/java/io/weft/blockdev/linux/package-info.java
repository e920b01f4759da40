/// System calls through the foreign function API, and the small tools that both front ends build on them.
@NullMarked
package io.weft.blockdev.linux;

import org.jspecify.annotations.NullMarked;
