package io.weft.csi.engine.simulation;

import java.util.List;

/// What sets one target apart from another.
///
/// @param queues how many I/O queues it grants
/// @param leastKeepAliveMillis it grants no less, and tells only if asked
/// @param standbys whether its ports are [replicas][ModelReplicas]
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
        int leastKeepAliveMillis,
        boolean standbys) {
    static Habits choose(Dice dice, int ports) {
        boolean resets = dice.chance(0.5);
        boolean reservations = dice.chance(0.8);
        return new Habits(
                ports,
                dice.chance(0.2) ? 1 : 8,
                dice.chance(0.9),
                dice.chance(0.5),
                dice.chance(0.5),
                resets,
                reservations,
                reservations && dice.chance(0.5),
                resets || dice.chance(0.7),
                ports > 1 && dice.chance(0.7),
                dice.pick(List.of(0, 0, 10_000, 20_000)),
                false);
    }

    /// Those of `weft target` on Ceph.
    static Habits withStandbys(int ports) {
        return new Habits(ports, 8, false, false, false, true, true, true, true, true, 0, true);
    }

    /// Whether a command can be stuck on the disk for longer than the target's time to quiesce, as on `weft target`. A
    /// host can be safe from that only by resets and by reservations that last.
    boolean overruns() {
        return resets && persistence;
    }
}
