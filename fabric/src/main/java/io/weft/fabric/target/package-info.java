/// The storage target: one NVM subsystem whose namespaces are sparse files.
@NullMarked
package io.weft.fabric.target;

import org.jspecify.annotations.NullMarked;
