package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MICROS;
import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.function.BooleanSupplier;

/// One seed's story: pods write, faults strike, the faults stop, and all is read back and taken down. At every step:
///
/// 1. No write lands after a newer acknowledged write to the same block ([Oracle#landed]).
/// 2. No flush or FUA write succeeds for data that is gone ([Oracle#flushed]), and no read misses a write.
/// 3. A fenced host lands no write ([Oracle#landed]), and a host that nobody fenced is never told so ([Node], [Pod]).
/// 4. Once the faults stop, all I/O completes (here).
final class Simulation {
    private static final long PATIENCE = 600 * SECONDS;

    private final World world;
    private final Cluster cluster;
    private final List<Fault> faults;
    private final Set<Fault> struck = EnumSet.noneOf(Fault.class);

    private Simulation(long seed, boolean tracing) {
        world = new World(seed, tracing);
        // A host can make good a failed flush only if it hears of the failure before the next success.
        boolean failingDisk = world.story.chance(0.03);
        cluster = new Cluster(world, failingDisk, !failingDisk && seed % 8 == 0);
        faults = failingDisk ? List.of(Fault.FAILED_FLUSH) : chooseFaults();
    }

    /// Returns the run's fingerprint.
    ///
    /// @throws AssertionError if a promise is broken
    static long run(long seed, boolean tracing) {
        var simulation = new Simulation(seed, tracing);
        simulation.run();
        return simulation.world.fingerprint();
    }

    /// A few kinds for each seed, which gets deeper than all kinds for every seed. Left out is what the manual does not
    /// promise to survive.
    private List<Fault> chooseFaults() {
        Habits habits = cluster.target.habits;
        var kinds = new ArrayList<>(List.of(Fault.values()));
        kinds.remove(Fault.FAILED_FLUSH);
        kinds.remove(Fault.REPLICA_OUTAGE);
        if (!habits.asymmetric() || habits.standbys()) {
            kinds.remove(Fault.ANA_CHANGE);
        }
        if (!cluster.arbitrated && !habits.persistence()) {
            // Going by the user's word, a node cannot learn of a takeover that the target has forgotten.
            kinds.removeAll(
                    habits.reservations() && world.story.chance(0.5)
                            ? List.of(Fault.POWER_CUT, Fault.TARGET_RESTART)
                            : List.of(Fault.TAKEOVER));
        }
        Collections.shuffle(kinds, world.story.random);
        var chosen = new ArrayList<>(kinds.subList(0, world.story.random.nextInt(2, 7)));
        if (kinds.contains(Fault.POWER_CUT) && world.story.chance(0.4)) {
            chosen.add(Fault.POWER_CUT);
        }
        if (world.story.chance(0.3)) {
            chosen.add(Fault.DELAY);
        }
        if (habits.standbys()) {
            chosen.addAll(Collections.nCopies(3, Fault.REPLICA_OUTAGE));
        }
        return chosen;
    }

    private void run() {
        if (world.story.chance(0.9)) {
            await("the first attach", cluster::isSettled);
        }
        for (int count = world.story.random.nextInt(2, 9); count > 0; count--) {
            work(world.story.between(100 * MICROS, 2 * MILLIS));
            Fault fault = world.story.pick(faults);
            struck.add(fault);
            fault.strike(cluster);
            work(world.story.between(100 * MICROS, 20 * SECONDS));
        }
        await("the end of all I/O", cluster::isSettled);
        work(world.story.between(MILLIS, 30 * SECONDS));
        await("the end of all I/O", cluster::isSettled);
        cluster.pods().forEach(Pod::stop);
        cluster.pods().forEach(Pod::verify);
        await("reading back", cluster::isSettled);
        requireNoNeedlessQuestion();
        cluster.assignments().forEach(assignment -> assignment.leaving = true);
        await("the last detach", () -> cluster.assignments().findAny().isEmpty());
        if (!cluster.nodes.stream().allMatch(Node::isClean)) {
            throw new AssertionError("a device, a record or the log is left");
        }
    }

    private void work(long time) {
        cluster.pods().forEach(Pod::work);
        world.run(time);
    }

    /// Looks only now and then, because looking costs more than a step.
    private void await(String what, BooleanSupplier goal) {
        for (long waited = 0; !goal.getAsBoolean(); waited += SECONDS / 2) {
            if (waited > PATIENCE) {
                throw new AssertionError(what + " never came");
            }
            world.run(SECONDS / 2);
        }
    }

    /// A target that has kept its reservations, or has none and lost no data, can be trusted without Kubernetes.
    private void requireNoNeedlessQuestion() {
        Habits habits = cluster.target.habits;
        boolean restarted = struck.contains(Fault.POWER_CUT) || struck.contains(Fault.TARGET_RESTART);
        boolean needless = habits.reservations()
                ? habits.persistence() || !restarted
                : !struck.contains(Fault.POWER_CUT) && !struck.contains(Fault.FAILED_FLUSH);
        for (Assignment assignment : cluster.history) {
            if (needless && assignment.questions > 0 && !assignment.revoked) {
                throw new AssertionError(assignment + " asked Kubernetes, though the target had lost nothing");
            }
        }
    }
}
