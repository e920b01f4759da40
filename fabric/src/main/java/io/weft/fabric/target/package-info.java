/// The storage target: one NVM subsystem. `Store` and `Image` are all that it knows of where its data lies, and
/// `FileStore` fills them with sparse files, or `RbdStore` with Ceph. Its `Role` says whether it serves just now.
@NullMarked
package io.weft.fabric.target;

import org.jspecify.annotations.NullMarked;
