/// What a process holds: small files that must survive a crash, the lock on their folder, and things to close.
@NullMarked
package io.weft.csi.state;

import org.jspecify.annotations.NullMarked;
