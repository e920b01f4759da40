/// The NVMe host. A [io.weft.nvme.host.Controller] is one association and takes blocking admin commands; a
/// [io.weft.nvme.host.Session] outlives controllers and carries asynchronous I/O to namespaces.
@NullMarked
package io.weft.nvme.host;

import org.jspecify.annotations.NullMarked;
