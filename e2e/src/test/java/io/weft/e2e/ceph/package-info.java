/// `weft target` on a real Ceph, which `e2e/ceph/run` starts.
@NullMarked
package io.weft.e2e.ceph;

import org.jspecify.annotations.NullMarked;
