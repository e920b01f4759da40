package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.util.List;

/// What can go wrong. Each ends by itself.
enum Fault {
    DELAY,
    RESET,
    PARTITION,
    ISOLATION,
    API_OUTAGE,
    ANA_CHANGE,
    ADDRESS_CHANGE,
    SLOW_DISK,
    POWER_CUT,
    TARGET_RESTART,
    KEY_ROTATION,
    TAKEOVER,
    MOVE,
    ENGINE_CRASH,
    ENGINE_RESTART,
    FAILED_FLUSH,
    REPLICA_OUTAGE;

    void strike(Cluster cluster) {
        World world = cluster.world;
        ModelTarget target = cluster.target;
        List<Node> users = cluster.nodes.stream()
                .filter(node -> !node.assignments.isEmpty())
                .toList();
        Node node = world.pick(users.isEmpty() ? cluster.nodes : users);
        int port = world.story.random.nextInt(target.habits.ports());
        // Often about as long as the timers.
        long time = world.story.between(world.story.chance(0.5) ? 10 * MILLIS : 8 * SECONDS, 40 * SECONDS);
        world.trace("== %s: %s, port %d, %.3f s", this, node, port, time / 1e9);
        switch (this) {
            case DELAY -> delay(world, node, time);
            case RESET -> reset(world, node, port);
            case PARTITION -> node.network.block(port, time);
            case ISOLATION -> cluster.isolate(node, time);
            case API_OUTAGE -> node.loseApiServer(time);
            case ANA_CHANGE -> {
                target.setAccess(port, world.pick(List.of(State.NON_OPTIMIZED, State.INACCESSIBLE, State.CHANGING)));
                world.after(time, () -> target.setAccess(port, State.OPTIMIZED));
            }
            case ADDRESS_CHANGE -> target.move(port);
            case SLOW_DISK -> target.slowDown(time / 10);
            case POWER_CUT, TARGET_RESTART -> {
                target.stop(this == POWER_CUT, time / 4);
                if (world.chance(0.2)) {
                    target.move(port);
                }
            }
            case KEY_ROTATION -> rotate(cluster, time);
            case TAKEOVER -> {
                ClusterVolume volume = world.pick(cluster.volumes);
                if (world.story.chance(0.6)) {
                    cluster.isolate(volume.assignment.node, time);
                }
                cluster.takeOver(volume);
            }
            case MOVE -> cluster.move(world.pick(cluster.volumes));
            case ENGINE_CRASH -> node.crash();
            case ENGINE_RESTART -> node.restartInOrder();
            case FAILED_FLUSH -> world.pick(target.namespaces).failsNextFlush = true;
            case REPLICA_OUTAGE ->
                target.replicas.strike(
                        world.story.chance(0.7) ? target.replicas.activeOr(port) : port,
                        world.story.pick(List.of(ModelReplicas.Mishap.values())),
                        time);
        }
    }

    /// Holds up what is sent on some connections. The host may then see them reset, while the target does not.
    private static void delay(World world, Node node, long time) {
        List<Network.Link> links = List.copyOf(node.network.links);
        links.stream().filter(_ -> world.chance(0.6)).forEach(link -> link.stall(time));
        if (world.chance(0.6)) {
            world.after(world.between(MILLIS, 2 * SECONDS), () -> links.forEach(Network.Link::resetHostOnly));
        }
    }

    private static void reset(World world, Node node, int port) {
        boolean bothEnds = world.chance(0.5);
        for (Network.Link link : List.copyOf(node.network.links)) {
            if (link.port == port && world.chance(0.7)) {
                link.resetHostOnly();
                if (bothEnds) {
                    link.queue.hangUp();
                }
            }
        }
    }

    /// Nodes may get a key before the target, and the target may drop the old one before they have moved.
    private static void rotate(Cluster cluster, long time) {
        int generation = ++cluster.key;
        cluster.world.after(time / 10, () -> cluster.target.acceptKey(generation));
        cluster.world.after(time, () -> cluster.target.retireKeysBefore(generation));
    }
}
