/// The Centralized Discovery controller (TP 8010): who has registered what, the zoning database, what each connection
/// therefore sees, and their administration on the CDC's machine.
@NullMarked
package io.weft.fabric.cdc;

import org.jspecify.annotations.NullMarked;
