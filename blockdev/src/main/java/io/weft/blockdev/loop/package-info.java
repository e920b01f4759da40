/// The loop front end: a FUSE file system of one file, under a loop device with direct I/O.
@NullMarked
package io.weft.blockdev.loop;

import org.jspecify.annotations.NullMarked;
