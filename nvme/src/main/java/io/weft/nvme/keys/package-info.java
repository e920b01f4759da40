/// Keys: their text forms, the derivations between them, the files that hold them, and their sealing to a node. No
/// key shows in a `toString` or an exception.
@NullMarked
package io.weft.nvme.keys;

import org.jspecify.annotations.NullMarked;
