package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.netty.channel.EventLoop;
import io.weft.csi.engine.SimulatedEngine;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.Stream;

/// A machine with an engine, and with what the kubelet and the node plugin do to it.
final class Node {
    final UUID hostId;
    final Network.Interface network;
    final List<Assignment> assignments = new ArrayList<>();

    private final World world;
    private final Subsystem settings;
    private final Supplier<Subsystem> fabric;
    private final int threads;
    private final Kernel kernel;
    private final SimulatedEngine.State state;
    private final List<Assignment> inCall = new ArrayList<>();
    private SimulatedProcess process;

    /// Null while it does not take calls.
    private SimulatedEngine engine;

    private Subsystem sent;
    private boolean updating;
    private long apiAwayUntil;
    private boolean polling;

    private interface Call {
        void on(SimulatedEngine engine) throws IOException;
    }

    /// @param fabric the paths and keys as they are now
    Node(World world, Network network, int threads, Subsystem settings, Supplier<Subsystem> fabric) {
        this.world = world;
        this.network = network.new Interface();
        this.threads = threads;
        this.settings = settings;
        this.fabric = fabric;
        hostId = UUID.fromString(settings.getHostId());
        kernel = new Kernel(world);
        state = new SimulatedEngine.State(world.pick(List.of(1, 3, 8, 32)));
        start();
    }

    boolean hasHoldLimit() {
        return settings.getReconnectLimitSeconds() > 0;
    }

    boolean isClean() {
        return !kernel.hasDevices() && !state.holdsVolumes();
    }

    void loseApiServer(long time) {
        apiAwayUntil = Math.max(apiAwayUntil, world.now() + time);
    }

    private void start() {
        var life = new SimulatedProcess(world, network);
        process = life;
        kernel.engineStarted(life);
        List<EventLoop> loops = Stream.<EventLoop>generate(() -> new SimulatedLoop(life))
                .limit(threads)
                .toList();
        call(new SimulatedEngine(life, loops, kernel, state, ModelTarget::key), next -> {
            next.restore();
            engine = next;
            wake();
        });
    }

    void crash() {
        if (process != null) {
            world.trace("%s: the engine ends", this);
            process.kill();
            process = null;
            engine = null;
            sent = null;
            updating = false;
            inCall.clear();
            world.after(world.between(MILLIS, 20 * SECONDS), this::start);
        }
    }

    void restartInOrder() {
        SimulatedEngine stopping = engine;
        if (stopping != null && inCall.isEmpty()) {
            engine = null;
            call(stopping, _ -> {
                stopping.close();
                crash();
            });
        }
    }

    private void call(SimulatedEngine callee, Call call) {
        process.start("call", () -> {
            try {
                call.on(callee);
            } catch (IOException e) {
                world.fail(e);
            }
        });
    }

    /// Has the node look at its work soon, and again for as long as it has any.
    void wake() {
        if (!polling) {
            polling = true;
            world.after(world.between(100 * MILLIS, 3 * SECONDS), () -> {
                polling = false;
                if (engine != null && !assignments.isEmpty()) {
                    follow();
                    assignments.stream().filter(this::isNext).toList().forEach(this::reconcile);
                    wake();
                }
            });
        }
    }

    /// A volume that comes back must first have been detached.
    private boolean isNext(Assignment assignment) {
        return !inCall.contains(assignment)
                && assignments.stream()
                        .filter(other -> other.volume.equals(assignment.volume))
                        .findFirst()
                        .equals(Optional.of(assignment));
    }

    private Subsystem route() {
        return settings.toBuilder().mergeFrom(fabric.get()).build();
    }

    private void follow() {
        boolean apiAnswers = world.now() >= apiAwayUntil;
        Subsystem route = route();
        if (apiAnswers && !updating && !route.equals(sent)) {
            updating = true;
            sent = route;
            call(engine, callee -> {
                callee.update(route);
                updating = false;
            });
        }
        for (Volume volume : engine.list()) {
            Assignment assignment = assignments.stream()
                    .filter(known -> known.grant.equals(volume.getGrant()))
                    .findAny()
                    .orElseThrow();
            if (volume.getFencing() == Fencing.FENCING_LOST && !assignment.revoked) {
                world.fail("%s is told that it was fenced, and no one has: %s", assignment, volume.getProblem());
            }
            if (volume.getQuestion() != 0 && apiAnswers) {
                vouch(assignment, volume);
            }
        }
    }

    /// The answer is true when it is read, and may be stale when it arrives.
    private void vouch(Assignment assignment, Volume volume) {
        boolean ours = !assignment.revoked;
        SimulatedEngine asker = engine;
        world.trace("%s: Kubernetes answers %s", assignment, ours);
        assignment.questions++;
        process.runAt(world.now() + world.between(MILLIS, 2 * SECONDS), () -> asker.vouch(volume, ours));
    }

    private void reconcile(Assignment assignment) {
        if (assignment.pod == null || assignment.leaving) {
            inCall.add(assignment);
            call(engine, callee -> {
                if (assignment.pod == null) {
                    attach(callee, assignment);
                } else {
                    detach(callee, assignment);
                }
                inCall.remove(assignment);
            });
        }
    }

    private void attach(SimulatedEngine callee, Assignment assignment) throws IOException {
        ClusterVolume volume = assignment.volume;
        String id = volume.namespace.id.toString();
        try {
            Volume attached = callee.attach(AttachRequest.newBuilder()
                    .setVolumeId(id)
                    .setNamespaceId(id)
                    .setSubsystem(route())
                    .setFrontend(world.chance(0.5) ? Frontend.FRONTEND_LOOP : Frontend.FRONTEND_UBLK)
                    .setSingleWriter(!volume.shared)
                    .setGrant(assignment.grant)
                    .build());
            world.trace("%s: attached", assignment);
            if (!volume.shared) {
                volume.attached = assignment;
                volume.oracle.handOver(hostId);
            }
            assignment.pod = new Pod(world, assignment, kernel.device(attached.getDevicePath()));
            assignment.pod.work();
        } catch (StatusRuntimeException e) {
            world.trace("%s: %s", assignment, e.getMessage());
            if (e.getStatus().getCode() != Status.Code.UNAVAILABLE) {
                throw e;
            }
        } finally {
            // The attach carried settings too, and they may have been overtaken while it ran.
            sent = null;
        }
    }

    private void detach(SimulatedEngine callee, Assignment assignment) throws IOException {
        assignment.pod.stop();
        int[] mark = assignment.volume.oracle.mark();
        boolean served =
                callee.list().stream().anyMatch(volume -> volume.getGrant().equals(assignment.grant));
        Duration patience = Duration.ofSeconds(assignment.hurried && world.chance(0.5) ? 2 : 20);
        Optional<String> loss = callee.detach(assignment.volume.namespace.id.toString(), patience);
        world.trace("%s: detached: %s", assignment, loss);
        assignment.cutShort = !served;
        if (served && loss.isEmpty() && assignment.isHeard()) {
            for (int block = assignment.firstBlock; block < assignment.firstBlock + assignment.blocks; block++) {
                assignment.volume.oracle.flushed(block, mark[block]);
            }
        }
        if (loss.isPresent() && !assignment.mayFail()) {
            world.fail("%s: %s", assignment, loss.get());
        }
        assignment.detached = true;
        assignments.remove(assignment);
    }

    @Override
    public String toString() {
        return "node" + hostId.getLeastSignificantBits();
    }
}
