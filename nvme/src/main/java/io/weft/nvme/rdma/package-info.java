/// The RDMA transport, for both ends of a queue pair. Section and figure numbers are those of NVMe over RDMA 1.0b.
///
/// The device touches only memory that its queue pair owns, and that memory outlives the queue pair. So a link that
/// fails takes nothing back from the device: it stops, and all of its memory goes with it.
@NullMarked
package io.weft.nvme.rdma;

import org.jspecify.annotations.NullMarked;
