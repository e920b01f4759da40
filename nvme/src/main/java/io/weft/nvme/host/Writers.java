package io.weft.nvme.host;

import io.weft.nvme.wire.ControllerInstance;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A session's controllers that may still execute writes, whether connected or lost.
///
/// A lost one has stopped once its time to quiesce has passed, or sooner if another controller confirms a
/// Cross-Controller Reset. A closed socket proves nothing, since a middlebox may have closed it (NVMe/TCP 3.5.1).
final class Writers {
    private static final Logger log = LoggerFactory.getLogger(Writers.class);

    private static final class Entry {
        final Writer writer;
        final CompletableFuture<Void> stopped;
        volatile boolean lost;

        Entry(Writer writer, CompletableFuture<Void> stopped) {
            this.writer = writer;
            this.stopped = stopped;
        }

        void lose() {
            lost = true;
            stopped.completeOnTimeout(null, writer.timeToQuiesce().toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    /// Completes once the controllers of an earlier process have all stopped.
    final CompletableFuture<Void> predecessorsStopped;

    private final WriterLedger ledger;
    private final List<Entry> entries = new CopyOnWriteArrayList<>();

    Writers(WriterLedger ledger) {
        this.ledger = ledger;
        ledger.inherited()
                .forEach(writer -> track(writer, new CompletableFuture<>()).lose());
        predecessorsStopped = CompletableFuture.allOf(
                entries.stream().map(entry -> entry.stopped).toArray(CompletableFuture[]::new));
    }

    /// Records a connection that is about to carry I/O. `onLoss` runs once it counts as lost.
    void add(Connection connection, Runnable onLoss) throws IOException {
        Entry entry = track(connection.asWriter(), connection.stopped);
        try {
            record();
        } catch (IOException e) {
            entry.stopped.complete(null);
            throw e;
        }
        connection.controller.closed().thenRun(() -> {
            entry.lose();
            onLoss.run();
        });
    }

    private Entry track(Writer writer, CompletableFuture<Void> stopped) {
        var entry = new Entry(writer, stopped);
        entries.add(entry);
        stopped.thenRun(() -> entries.remove(entry));
        return entry;
    }

    /// A controller that has stopped stays in the ledger until the next record, which at worst makes a successor
    /// wait.
    private synchronized void record() throws IOException {
        ledger.record(entries.stream().map(entry -> entry.writer).toList());
    }

    /// Completes once those that are lost now have stopped.
    CompletableFuture<Void> lostStopped() {
        return CompletableFuture.allOf(entries.stream()
                .filter(entry -> entry.lost)
                .map(entry -> entry.stopped)
                .toArray(CompletableFuture[]::new));
    }

    /// Asks a live controller to stop the lost ones.
    void resetLost(Controller through) {
        for (Entry entry : entries) {
            ControllerInstance instance = entry.writer.instance();
            if (entry.lost && instance.canBeReset()) {
                try {
                    if ((through.execute(instance.reset()).dword0() & ControllerInstance.STOPPED) != 0) {
                        entry.stopped.complete(null);
                    }
                } catch (IOException e) {
                    log.debug("controller {} is left to its timer: {}", instance.controllerId(), e.getMessage());
                }
            }
        }
    }
}
