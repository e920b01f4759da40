/// What the target shares with Weft's command line, and with nobody else.
@NullMarked
package io.weft.fabric.target.internal;

import org.jspecify.annotations.NullMarked;
