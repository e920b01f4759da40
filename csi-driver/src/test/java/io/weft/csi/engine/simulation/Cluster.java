package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.ModelNamespace.BLOCKS;
import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.weft.csi.engine.v1.PathPolicy;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.TlsMode;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/// Two or three nodes, a target, and Kubernetes' part in giving the one the other's volumes.
final class Cluster {
    final World world;
    final ModelTarget target;

    /// Whether nodes ask Kubernetes, or go by the user's word.
    final boolean arbitrated;

    final List<Node> nodes = new ArrayList<>();
    final List<ClusterVolume> volumes = new ArrayList<>();
    final List<Assignment> history = new ArrayList<>();

    /// The newest generation of keys that nodes are given.
    int key;

    /// @param plain one path, one thread and no shared volume
    Cluster(World world, boolean plain, boolean standbys) {
        this.world = world;
        int ports = plain ? 1 : world.story.random.nextInt(1, 4);
        target = new ModelTarget(world, standbys ? Habits.withStandbys(ports) : Habits.choose(world.story, ports));
        arbitrated = world.story.chance(0.75);
        var network = new Network(world, target);
        for (int number = world.story.random.nextInt(2, 4); number > 0; number--) {
            nodes.add(new Node(
                    world, network, plain ? 1 : world.story.random.nextInt(1, 3), settings(number), this::fabric));
        }
        for (int number = world.story.chance(0.3) ? 2 : 1; number > 0; number--) {
            var namespace = new ModelNamespace(target, new UUID(0, number));
            target.namespaces.add(namespace);
            addVolume(new ClusterVolume(world, namespace, !plain && world.story.chance(0.2)));
        }
        world.trace("%s, arbitrated: %s", target.habits, arbitrated);
    }

    private Subsystem settings(int number) {
        return Subsystem.newBuilder()
                .setNqn(ModelTarget.NQN.value())
                .setHostNqn("nqn.2026-01.com.example:node" + number)
                .setHostId(new UUID(0, number).toString())
                .setTls(TlsMode.TLS_MODE_DISABLED)
                .setArbitrated(arbitrated)
                .setPathPolicy(
                        world.story.chance(0.5)
                                ? PathPolicy.PATH_POLICY_QUEUE_DEPTH
                                : PathPolicy.PATH_POLICY_ROUND_ROBIN)
                .setReconnectLimitSeconds(world.story.chance(0.1) ? 3 : 0)
                .build();
    }

    private Subsystem fabric() {
        var fabric = Subsystem.newBuilder();
        target.addresses().forEach(address -> fabric.addPaths(address.toString()));
        for (int generation = key; generation >= Math.max(0, key - 1); generation--) {
            fabric.addKeys(SealedKey.newBuilder().setGeneration(generation));
        }
        return fabric.build();
    }

    private void addVolume(ClusterVolume volume) {
        volumes.add(volume);
        if (volume.shared) {
            assign(volume, nodes.get(0), 0, BLOCKS / 2);
            assign(volume, nodes.get(1), BLOCKS / 2, BLOCKS / 2);
        } else {
            assign(volume, nodes.getFirst(), 0, BLOCKS);
        }
    }

    private void assign(ClusterVolume volume, Node node, int firstBlock, int blocks) {
        volume.assignment = new Assignment(volume, node, "grant " + history.size(), firstBlock, blocks);
        history.add(volume.assignment);
        node.assignments.add(volume.assignment);
        node.wake();
    }

    Stream<Assignment> assignments() {
        return nodes.stream().flatMap(node -> node.assignments.stream());
    }

    Stream<Pod> pods() {
        return assignments().map(assignment -> assignment.pod).filter(Objects::nonNull);
    }

    /// Gives a volume to another node while its pod goes on writing, as after a forced detach.
    void takeOver(ClusterVolume volume) {
        Assignment old = volume.assignment;
        if (volume.shared || old.pod == null || old.revoked || old.leaving) {
            return;
        }
        old.revoked = true;
        if (target.habits.reservations()) {
            reassign(old);
            return;
        }
        // Nothing can fence here, so Kubernetes waits until the pod is gone and the node has long been cut off.
        old.pod.stop();
        when(old.pod::isIdle, () -> {
            isolate(old.node, 80 * SECONDS);
            world.after(70 * SECONDS, () -> reassign(old));
        });
    }

    private void reassign(Assignment old) {
        world.trace("%s is taken away", old);
        assign(
                old.volume,
                world.pick(nodes.stream().filter(node -> !node.equals(old.node)).toList()),
                0,
                BLOCKS);
        world.after(world.between(SECONDS, 60 * SECONDS), () -> old.leaving = true);
    }

    /// The same in good order, perhaps to the same node.
    void move(ClusterVolume volume) {
        Assignment old = volume.assignment;
        if (!volume.shared && old.pod != null && !old.revoked && !old.leaving) {
            old.leaving = true;
            old.hurried = true;
            when(() -> old.detached, () -> {
                // Without a reservation, only a detach that runs to its end keeps late writes from the next node.
                boolean fenceable = target.habits.persistence() || (target.habits.reservations() && arbitrated);
                world.after(
                        old.cutShort && !fenceable ? 70 * SECONDS : 0,
                        () -> assign(volume, world.pick(nodes), 0, BLOCKS));
            });
        }
    }

    void isolate(Node node, long time) {
        node.loseApiServer(time);
        for (int port = 0; port < target.habits.ports(); port++) {
            node.network.block(port, time);
        }
    }

    private void when(BooleanSupplier condition, Runnable then) {
        if (condition.getAsBoolean()) {
            then.run();
        } else {
            world.after(200 * MILLIS, () -> when(condition, then));
        }
    }

    /// Whether every volume is where it belongs, and nowhere else, with all its I/O done.
    boolean isSettled() {
        return assignments().allMatch(one -> one.pod != null && one.pod.isIdle() && !one.revoked && !one.leaving)
                && volumes.stream().noneMatch(volume -> volume.assignment.detached);
    }
}
