/// Fabric Zoning (TP 8010): its data structures, its three commands, and a client that manages ZoneGroups on a CDC.
@NullMarked
package io.weft.nvme.zoning;

import org.jspecify.annotations.NullMarked;
