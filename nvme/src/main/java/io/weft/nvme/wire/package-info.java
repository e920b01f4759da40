/// Commands, completions and data structures of the Base and NVM Command Set specifications, for any transport.
@NullMarked
package io.weft.nvme.wire;

import org.jspecify.annotations.NullMarked;
