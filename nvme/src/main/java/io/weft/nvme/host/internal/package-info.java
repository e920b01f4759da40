/// What the engine needs of the host beyond its public classes: the seam for time, threads and links, the log of
/// unflushed writes, and the table of targets' habits. It may change in any release.
@NullMarked
package io.weft.nvme.host.internal;

import org.jspecify.annotations.NullMarked;
