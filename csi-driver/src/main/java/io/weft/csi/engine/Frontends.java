package io.weft.csi.engine;

import io.netty.channel.EventLoop;
import io.netty.channel.IoEventLoop;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.blockdev.ublk.UblkFrontend;
import io.weft.csi.engine.v1.Frontend;
import io.weft.nvme.BadInputException;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;

/// The front ends by name, and the choice between them.
final class Frontends {
    interface Probe {
        boolean test() throws IOException;
    }

    private final io.weft.blockdev.Frontend loop;
    private final io.weft.blockdev.Frontend ublk;
    private final Probe ublkIsSafe;
    private final List<EventLoop> loops;
    private final AtomicInteger turn = new AtomicInteger();

    Frontends(io.weft.blockdev.Frontend loop, io.weft.blockdev.Frontend ublk, Probe ublkIsSafe, List<EventLoop> loops) {
        this.loop = loop;
        this.ublk = ublk;
        this.ublkIsSafe = ublkIsSafe;
        this.loops = loops;
    }

    /// Their devices hold I/O when this process ends, until another recovers them.
    static Frontends recoverable(Deposits deposits, EventLoops loops) {
        var ublk = new UblkFrontend(true);
        return new Frontends(new LoopFrontend(deposits), ublk, ublk::isSafe, loops.all());
    }

    /// Their devices fail I/O when this process ends.
    static Frontends mortal(EventLoops loops) {
        var ublk = new UblkFrontend(false);
        return new Frontends(new LoopFrontend(Deposits.none()), ublk, ublk::isSafe, loops.all());
    }

    List<EventLoop> loops() {
        return loops;
    }

    /// @throws IOException if the front end cannot work here
    Frontend choose(Frontend wish) throws IOException {
        Frontend chosen = wish;
        if (wish == Frontend.FRONTEND_AUTO) {
            chosen = ublkIsSafe.test() ? Frontend.FRONTEND_UBLK : Frontend.FRONTEND_LOOP;
        }
        Optional<String> obstacle = get(chosen).obstacle();
        if (obstacle.isPresent()) {
            throw new IOException(obstacle.get());
        }
        return chosen;
    }

    io.weft.blockdev.Frontend get(Frontend name) {
        return switch (name) {
            case FRONTEND_LOOP -> loop;
            case FRONTEND_UBLK -> ublk;
            case FRONTEND_AUTO, UNRECOGNIZED -> throw new BadInputException("this engine has no such front end");
        };
    }

    /// The loop driver has one worker for each cgroup, which one event loop keeps up with, so loop devices take turns.
    DeviceSpec specify(Frontend name, UUID id, long sizeBytes, int blockSize, boolean readOnly) throws IOException {
        var chosen = name == Frontend.FRONTEND_LOOP
                ? List.of(loops.get(Math.floorMod(turn.getAndIncrement(), loops.size())))
                : loops;
        try {
            return new DeviceSpec(
                    id,
                    sizeBytes,
                    blockSize,
                    readOnly,
                    chosen.stream().map(IoEventLoop.class::cast).toList());
        } catch (IllegalArgumentException e) {
            throw new IOException("the namespace cannot be a block device: " + e.getMessage(), e);
        }
    }
}
