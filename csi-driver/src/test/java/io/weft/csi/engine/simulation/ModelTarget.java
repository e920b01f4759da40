package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MICROS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/// An imitated subsystem with several ports in front of one volatile cache. It takes every liberty that the
/// specification leaves it.
final class ModelTarget {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:model");
    static final int MAX_PORTS = 3;

    private static final List<HostTls> KEYS = Stream.generate(() -> HostTls.required(ConfiguredKey.generate()))
            .limit(64)
            .toList();

    final World world;
    final Habits habits;
    final List<ModelNamespace> namespaces = new ArrayList<>();
    final List<ModelController> controllers = new ArrayList<>();
    final State[] access;
    final ModelReplicas replicas;

    /// Counts the times that it has stopped. Nothing of an earlier life has any effect.
    int life;

    long unsafeShutdowns;

    private final List<Endpoint> addresses = new ArrayList<>();
    private int nextAddress = 4420;
    private int lastControllerId;
    private long downUntil;
    private long slowUntil;
    private int oldestKey;
    private int newestKey;

    ModelTarget(World world, Habits habits) {
        this.world = world;
        this.habits = habits;
        unsafeShutdowns = habits.countsShutdowns() ? world.random.nextInt(3) : 0;
        access = new State[habits.ports()];
        Arrays.fill(access, State.OPTIMIZED);
        replicas = new ModelReplicas(this);
        while (addresses.size() < habits.ports()) {
            addresses.add(Endpoint.tcp("192.0.2.1", nextAddress++));
        }
    }

    static HostTls key(long generation) {
        return KEYS.get((int) generation);
    }

    List<Endpoint> addresses() {
        return addresses;
    }

    /// Negative if nothing listens there now.
    int portAt(Endpoint address) {
        int port = addresses.indexOf(address);
        return world.now() < downUntil || port < 0 || replicas.refusesConnections(port) ? -1 : port;
    }

    boolean accepts(HostTls key) {
        return KEYS.subList(oldestKey, newestKey + 1).contains(key);
    }

    ModelController.Queue accept(Network.Link link) {
        return new ModelController.Queue(this, link);
    }

    /// IDs start again after a restart, as on real targets.
    int nextControllerId() {
        return ++lastControllerId;
    }

    long diskTime() {
        return world.now() < slowUntil && world.chance(0.5)
                ? world.between(SECONDS / 10, (habits.overruns() ? 60 : 8) * SECONDS)
                : world.random.nextLong(300 * MICROS);
    }

    void slowDown(long time) {
        slowUntil = world.now() + time;
    }

    void setAccess(int port, State state) {
        access[port] = state;
        controllers.stream().filter(controller -> controller.port == port).forEach(ModelController::accessChanged);
    }

    void move(int port) {
        addresses.set(port, Endpoint.tcp("192.0.2.1", nextAddress++));
        boolean silently = world.chance(0.5);
        List.copyOf(controllers).stream()
                .filter(controller -> controller.port == port)
                .forEach(controller -> controller.end(silently));
    }

    void acceptKey(int generation) {
        newestKey = Math.max(newestKey, generation);
    }

    void retireKeysBefore(int generation) {
        oldestKey = Math.max(oldestKey, generation);
        List.copyOf(controllers).stream()
                .filter(controller -> !accepts(controller.key))
                .forEach(controller -> controller.end(false));
    }

    /// @param power whether the cache goes too, or only the process
    void stop(boolean power, long time) {
        boolean silently = power && world.chance(0.7);
        List.copyOf(controllers).forEach(controller -> controller.end(silently || world.chance(0.2)));
        controllers.clear();
        life++;
        lastControllerId = 0;
        downUntil = Math.max(downUntil, world.now() + time);
        unsafeShutdowns += power && habits.countsShutdowns() ? 1 : 0;
        namespaces.forEach(namespace -> namespace.stop(power));
    }
}
