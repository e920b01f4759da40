/// librdmacm and libibverbs through the foreign function API, as far as a reliable connection needs them. Nothing here
/// knows of NVMe or of event loops. Each object is for one thread at a time, and no call waits for the network.
@NullMarked
package io.weft.nvme.rdma.verbs;

import org.jspecify.annotations.NullMarked;
