/// What the engine needs of the host beyond its public classes: the seam for time, threads and links, and the log of
/// unflushed writes. It may change in any release.
@NullMarked
package io.weft.nvme.host.internal;

import org.jspecify.annotations.NullMarked;
