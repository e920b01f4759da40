package io.weft.csi.engine;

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

/// The front ends by name, and the choice between them.
record Frontends(LoopFrontend loop, UblkFrontend ublk, EventLoops loops) {
    /// Their devices hold I/O when this process ends, until another recovers them.
    static Frontends recoverable(Deposits deposits, EventLoops loops) {
        return new Frontends(new LoopFrontend(deposits), new UblkFrontend(true), loops);
    }

    /// Their devices fail I/O when this process ends.
    static Frontends mortal(EventLoops loops) {
        return new Frontends(new LoopFrontend(Deposits.none()), new UblkFrontend(false), loops);
    }

    /// @throws IOException if the front end cannot work here
    Frontend choose(Frontend wish) throws IOException {
        Frontend chosen = wish;
        if (wish == Frontend.FRONTEND_AUTO) {
            chosen = ublk.isSafe() ? Frontend.FRONTEND_UBLK : Frontend.FRONTEND_LOOP;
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
        var chosen = name == Frontend.FRONTEND_LOOP ? List.of(loops.next()) : loops.all();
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
