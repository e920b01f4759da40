/// Jazzer targets for the parsers that Weft wrote.
@NullMarked
package io.weft.e2e.fuzz;

import org.jspecify.annotations.NullMarked;
