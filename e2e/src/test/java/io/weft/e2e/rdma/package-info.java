/// NVMe over RDMA on Soft-RoCE in the Linux guest. Classes named `*InGuest` run there, in an [Agent].
@NullMarked
package io.weft.e2e.rdma;

import org.jspecify.annotations.NullMarked;
