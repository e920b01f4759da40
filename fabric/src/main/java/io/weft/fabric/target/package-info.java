/// The storage target: one NVM subsystem. `Store` and `Image` are all that it knows of where its data lies, and
/// `FileStore` fills them with sparse files.
@NullMarked
package io.weft.fabric.target;

import org.jspecify.annotations.NullMarked;
