/// The engine and its devices under faults.
@NullMarked
package io.weft.e2e.engine;

import org.jspecify.annotations.NullMarked;
