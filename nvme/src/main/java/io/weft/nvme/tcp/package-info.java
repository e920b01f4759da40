/// The NVMe/TCP 1.1 transport: one PDU codec, and the host's and the controller's links on top of it. Section and
/// figure numbers are that specification's.
@NullMarked
package io.weft.nvme.tcp;

import org.jspecify.annotations.NullMarked;
