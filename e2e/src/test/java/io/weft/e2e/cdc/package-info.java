/// The CDC as a real process: killed, out of disk, and at full size.
@NullMarked
package io.weft.e2e.cdc;

import org.jspecify.annotations.NullMarked;
