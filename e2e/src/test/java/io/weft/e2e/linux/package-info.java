/// Weft against the Linux kernel's NVMe host and target, and the helpers that drive those.
@NullMarked
package io.weft.e2e.linux;

import org.jspecify.annotations.NullMarked;
