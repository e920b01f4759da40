package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/// The ports of a [ModelTarget] as processes of their own on shared storage, as with `weft target` on Ceph. One is
/// active. Another takes over when that falls silent, and from then on nothing that the old one has started lands.
///
/// A target of any other kind has no outages, and so is always present in its one term.
final class ModelReplicas {
    enum Mishap {
        /// An orderly stop.
        STOP,
        KILL,
        /// It does nothing at all, and then goes on where it was.
        PAUSE,
        /// It reaches its hosts, and not the storage.
        CUT
    }

    private static final int NONE = -1;
    private static final long VALIDITY = 4 * SECONDS;

    private static final class Outage {
        final Mishap mishap;
        final List<Runnable> deferred = new ArrayList<>();
        boolean lapsed;
        boolean deposed;

        Outage(Mishap mishap) {
            this.mishap = mishap;
        }
    }

    /// Counts the times that a target was shut out of the storage.
    int term;

    private final ModelTarget target;
    private final World world;
    private final Outage[] outages;
    private int active;

    ModelReplicas(ModelTarget target) {
        this.target = target;
        world = target.world;
        outages = new Outage[target.habits.ports()];
        if (target.habits.standbys()) {
            Arrays.fill(target.access, 1, outages.length, State.INACCESSIBLE);
        }
    }

    int activeOr(int port) {
        return active == NONE ? port : active;
    }

    boolean refusesConnections(int port) {
        Outage outage = outages[port];
        return outage != null && (outage.mishap != Mishap.CUT || outage.lapsed);
    }

    void whenRunning(int port, Runnable step) {
        if (outages[port] != null && outages[port].mishap == Mishap.PAUSE) {
            outages[port].deferred.add(step);
        } else {
            step.run();
        }
    }

    void whenInTouch(int port, Runnable step) {
        if (outages[port] != null) {
            outages[port].deferred.add(step);
        } else {
            step.run();
        }
    }

    /// Whether a reset that is sent to one port reaches the controllers of another.
    boolean reaches(int asked, int port) {
        return !target.habits.standbys() || port == asked || (port == active && canConfirm(asked));
    }

    /// Whether a port can have the active target's word on a controller that it does not reach.
    boolean canConfirm(int asked) {
        return outages[asked] == null && active != NONE && outages[active] == null;
    }

    void strike(int port, Mishap mishap, long time) {
        if (outages[port] != null) {
            return;
        }
        world.trace("target: %s of port %d, with port %d active", mishap, port, active);
        var outage = new Outage(mishap);
        outages[port] = outage;
        boolean ends = mishap == Mishap.STOP || mishap == Mishap.KILL;
        if (ends) {
            endControllers(port, mishap == Mishap.KILL && world.chance(0.5));
        }
        if (port == active) {
            if (ends) {
                stepDown();
            }
            long silence = mishap == Mishap.STOP ? 0 : world.between(VALIDITY + SECONDS, 2 * VALIDITY);
            world.after(silence, () -> {
                if (ends || outage.equals(outages[port])) {
                    outage.deposed = true;
                    stepDown();
                    term++;
                    elect();
                }
            });
        }
        world.after(VALIDITY, () -> lapse(port, outage));
        world.after(time, () -> recover(port, outage));
    }

    private void lapse(int port, Outage outage) {
        if (outage.equals(outages[port]) && outage.mishap == Mishap.CUT) {
            outage.lapsed = true;
            target.setAccess(port, State.INACCESSIBLE);
        }
    }

    /// No host is told.
    private void stepDown() {
        Arrays.fill(target.access, State.INACCESSIBLE);
        active = NONE;
    }

    private void elect() {
        world.after(world.between(MILLIS, 500 * MILLIS), () -> {
            List<Integer> able = IntStream.range(0, outages.length)
                    .filter(port -> outages[port] == null)
                    .boxed()
                    .toList();
            if (able.isEmpty()) {
                elect();
            } else {
                active = world.pick(able);
                world.trace("target: port %d takes over", active);
                target.setAccess(active, State.OPTIMIZED);
            }
        });
    }

    private void recover(int port, Outage outage) {
        outages[port] = null;
        if (outage.deposed && (outage.mishap == Mishap.PAUSE || outage.mishap == Mishap.CUT)) {
            endControllers(port, false);
        } else if (port == active && outage.lapsed) {
            target.setAccess(port, State.OPTIMIZED);
        }
        outage.deferred.forEach(Runnable::run);
    }

    private void endControllers(int port, boolean silently) {
        List.copyOf(target.controllers).stream()
                .filter(controller -> controller.port == port)
                .forEach(controller -> controller.end(silently));
    }
}
