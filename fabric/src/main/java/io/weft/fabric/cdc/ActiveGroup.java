package io.weft.fabric.cdc;

import io.weft.nvme.zoning.ZoneGroup;

/// A ZoneGroup in ZoneDBActive. Its zones name no aliases.
///
/// @param key stands for the group in zoning commands, and is never given to another
/// @param generation rises with each replacement
public record ActiveGroup(int key, long generation, ZoneGroup group) {
    private static final long LAST_GENERATION = 0xffff_ffffL;

    ActiveGroup replacedBy(ZoneGroup other) {
        return new ActiveGroup(key, generation == LAST_GENERATION ? 1 : generation + 1, other);
    }
}
