/// Shows an asynchronous block backend as a Linux block device. This package holds what front ends and backends agree
/// on; nothing in the module knows of NVMe.
@NullMarked
package io.weft.blockdev;

import org.jspecify.annotations.NullMarked;
