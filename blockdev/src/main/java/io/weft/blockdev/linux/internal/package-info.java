/// Linux facilities that Weft's own modules share. They may change in any release.
@NullMarked
package io.weft.blockdev.linux.internal;

import org.jspecify.annotations.NullMarked;
