/// The `weft` command: wiring and printing only.
@NullMarked
package io.weft.cli;

import org.jspecify.annotations.NullMarked;
