/// The vendor-specific commands that only Weft's own CSI controller sends to Weft's target. The classes may change in
/// any release; docs/target.md has the formats, which do not.
@NullMarked
package io.weft.nvme.wire.internal;

import org.jspecify.annotations.NullMarked;
