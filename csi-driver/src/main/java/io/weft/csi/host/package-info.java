/// This process as an NVMe host: its identity, its keys, and the paths that discovery gives it.
@NullMarked
package io.weft.csi.host;

import org.jspecify.annotations.NullMarked;
