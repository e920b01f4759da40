/// The ublk front end: the kernel's user-space block driver, spoken to through io_uring.
@NullMarked
package io.weft.blockdev.ublk;

import org.jspecify.annotations.NullMarked;
