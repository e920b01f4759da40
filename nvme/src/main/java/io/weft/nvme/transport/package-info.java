/// The seam between queues and fabrics. A link carries one queue pair and is confined to one event loop; what is
/// above it knows nothing of PDUs or verbs.
@NullMarked
package io.weft.nvme.transport;

import org.jspecify.annotations.NullMarked;
