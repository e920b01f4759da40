package io.weft.nvme.host;

import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.host.internal.Unflushed;
import io.weft.nvme.host.internal.Unflushed.Extent;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Reads a namespace's unflushed writes back, or sends them again, through one connection while all other I/O is held.
final class Replay {
    private static final Logger log = LoggerFactory.getLogger(Replay.class);

    /// How many commands are sent together.
    private static final int BATCH = 32;

    private final Namespace namespace;
    private final NamespaceView via;
    private final int blockShift;
    private final Unflushed unflushed;
    private final List<Extent> extents;

    private interface Transfer {
        CompletableFuture<Reply> start(Extent extent) throws IOException;
    }

    Replay(Namespace namespace, NamespaceView via) {
        this.namespace = namespace;
        this.via = via;
        blockShift = Integer.numberOfTrailingZeros(namespace.blockBytes());
        unflushed = namespace.log.unflushed(namespace.blockBytes());
        extents = unflushed.extents(via.connection().maxBytes(Kind.WRITE, blockShift));
    }

    boolean isIntact() throws IOException {
        if (namespace.log.isDistrusted()) {
            return false;
        }
        try {
            for (List<Extent> batch : batches()) {
                List<Reply> replies =
                        run(batch, extent -> via.start(command(Opcode.Io.READ, extent, 0), new byte[extent.length]));
                for (int i = 0; i < batch.size(); i++) {
                    if (!unflushed.isIntact(batch.get(i), replies.get(i).data())) {
                        return false;
                    }
                }
            }
            return true;
        } catch (StatusException e) {
            if (Connection.showsStaleView(e.status()) || !e.status().doNotRetry()) {
                throw e;
            }
            // A block that a power cut tore may not read at all, and is mended by writing it.
            return false;
        }
    }

    void resend() throws IOException {
        if (!extents.isEmpty()) {
            log.warn(
                    "the target has lost acknowledged writes to namespace {}; sending them again, {} bytes in all",
                    namespace.id(),
                    extents.stream().mapToLong(extent -> extent.length).sum());
        }
        for (List<Extent> batch : batches()) {
            run(batch, this::write);
        }
        namespace.log.distrust(false);
    }

    private CompletableFuture<Reply> write(Extent extent) throws IOException {
        if (extent.isZeros() && extent.length <= via.connection().maxBytes(Kind.WRITE_ZEROES, blockShift)) {
            int flags = via.info().details().zeroesByDeallocating() ? BlockCommand.DEALLOCATE : 0;
            return via.start(command(Opcode.Io.WRITE_ZEROES, extent, flags), new byte[0]);
        }
        return via.start(namespace.placed(command(Opcode.Io.WRITE, extent, 0)), unflushed.data(extent));
    }

    private Command command(int opcode, Extent extent, int flags) {
        return BlockCommand.setBlocks(
                Command.of(opcode), extent.offset >>> blockShift, extent.length >>> blockShift, flags);
    }

    private List<List<Extent>> batches() {
        var batches = new ArrayList<List<Extent>>();
        for (int first = 0; first < extents.size(); first += BATCH) {
            batches.add(extents.subList(first, Math.min(first + BATCH, extents.size())));
        }
        return batches;
    }

    /// Returns or throws only once every command has ended.
    private static List<Reply> run(List<Extent> batch, Transfer transfer) throws IOException {
        var replies = new ArrayList<CompletableFuture<Reply>>();
        for (Extent extent : batch) {
            replies.add(transfer.start(extent));
        }
        Futures.await(CompletableFuture.allOf(replies.toArray(CompletableFuture[]::new)));
        return replies.stream().map(CompletableFuture::join).toList();
    }
}
