package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MICROS;
import static io.weft.csi.engine.simulation.World.MILLIS;

import io.netty.channel.EventLoop;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.util.concurrent.Executor;
import java.util.random.RandomGenerator;

/// One life of an engine. Its threads are virtual threads that the [World] schedules, so that the code under test
/// blocks as it really does. Once it is killed, nothing of it runs again.
final class SimulatedProcess implements Platform {
    /// The JDK has no public way yet to give virtual threads a scheduler.
    private static final Constructor<?> BUILDER = builder();

    final World world;

    private final Network.Interface network;
    private final Thread.Builder threads;
    private final SimulatedLoop control = new SimulatedLoop(this);
    private boolean alive = true;

    SimulatedProcess(World world, Network.Interface network) {
        this.world = world;
        this.network = network;
        Executor scheduler = resumption -> runAt(world.now() + jitter(), resumption);
        try {
            threads =
                    ((Thread.Builder) BUILDER.newInstance(scheduler)).uncaughtExceptionHandler((_, e) -> world.fail(e));
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("cannot schedule virtual threads", e);
        }
    }

    private static Constructor<?> builder() {
        try {
            Constructor<?> builder = Thread.ofVirtual().getClass().getDeclaredConstructor(Executor.class);
            builder.setAccessible(true);
            return builder;
        } catch (NoSuchMethodException e) {
            throw new LinkageError("cannot schedule virtual threads", e);
        }
    }

    /// How long a thread waits for a processor.
    long jitter() {
        return world.chance(0.01) ? world.between(100 * MICROS, 100 * MILLIS) : world.random.nextLong(20 * MICROS);
    }

    void runAt(long time, Runnable task) {
        world.at(time, () -> {
            if (alive) {
                task.run();
            }
        });
    }

    void kill() {
        alive = false;
        network.closeAll();
    }

    @Override
    public long nanoTime() {
        return world.now();
    }

    @Override
    public RandomGenerator random() {
        return world.random;
    }

    @Override
    public EventLoop controlLoop() {
        return control;
    }

    @Override
    public Thread start(String name, Runnable work) {
        return threads.start(work);
    }

    @Override
    public HostLink dial(TcpDialer dialer, EventLoop loop) throws IOException {
        return network.dial(this, dialer, loop);
    }
}
