package io.weft.csi.engine.simulation;

import java.util.List;

/// What sets one target apart from another.
///
/// @param queues how many I/O queues it grants
/// @param leastKeepAliveMillis it grants no less, and tells only if asked
record Habits(
        int ports,
        int queues,
        boolean cache,
        boolean ignoresFua,
        boolean countsShutdowns,
        boolean resets,
        boolean reservations,
        boolean persistence,
        boolean preemptsAndAborts,
        boolean asymmetric,
        int leastKeepAliveMillis) {
    static Habits choose(World world, int ports) {
        boolean resets = world.chance(0.5);
        boolean reservations = world.chance(0.8);
        return new Habits(
                ports,
                world.chance(0.2) ? 1 : 8,
                world.chance(0.9),
                world.chance(0.5),
                world.chance(0.5),
                resets,
                reservations,
                reservations && world.chance(0.5),
                resets || world.chance(0.7),
                ports > 1 && world.chance(0.7),
                world.pick(List.of(0, 0, 10_000, 20_000)));
    }
}
