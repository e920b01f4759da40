/// Puts a synthetic load on a namespace and measures it, through the same queues that serve volumes.
@NullMarked
package io.weft.nvme.perf;

import org.jspecify.annotations.NullMarked;
