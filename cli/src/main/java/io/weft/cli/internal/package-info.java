/// What the command line must make public for a library to find it.
@NullMarked
package io.weft.cli.internal;

import org.jspecify.annotations.NullMarked;
