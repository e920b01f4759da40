/// librados and librbd, as far as the target needs them. It uses only what Ceph 16 has, and knows nothing of what is
/// stored.
@NullMarked
package io.weft.fabric.ceph.internal;

import org.jspecify.annotations.NullMarked;
