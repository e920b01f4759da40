package io.weft.fabric.core;

import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Status;
import java.util.ArrayDeque;
import java.util.EnumSet;
import java.util.Set;

/// One controller's asynchronous events.
///
/// A notice is masked from when it is reported until the host reads its log page without RAE. A change in that time
/// is not lost: unless the host has started on the page since, it is reported when the mask lifts.
final class Events {
    static final int MAX_REQUESTS = 4;

    private final ArrayDeque<Exchange> requests = new ArrayDeque<>();
    private final Set<Notice> unseen = EnumSet.noneOf(Notice.class);
    private final Set<Notice> masked = EnumSet.noneOf(Notice.class);
    private int enabled;
    private boolean closed;

    /// The Asynchronous Event Configuration feature.
    synchronized int enabled() {
        return enabled;
    }

    synchronized void enable(int mask) {
        enabled = mask;
        unseen.removeIf(notice -> !notice.isIn(mask));
    }

    synchronized void request(Exchange request) {
        if (closed) {
            complete(request, Status.ABORTED_QUEUE_DELETED, 0);
        } else if (requests.size() >= MAX_REQUESTS) {
            complete(request, Status.EVENT_LIMIT_EXCEEDED, 0);
        } else {
            requests.add(request);
            report();
        }
    }

    synchronized void raise(Notice notice) {
        if (notice.isIn(enabled)) {
            unseen.add(notice);
            report();
        }
    }

    /// Called before the page is read, so that a change during the read counts as a later one.
    synchronized void reading(GetLogPage request) {
        if (!request.retainEvent()) {
            if (request.offset() == 0) {
                unseen.removeIf(notice -> notice.logPage() == request.page());
            }
            masked.removeIf(notice -> notice.logPage() == request.page());
            report();
        }
    }

    private void report() {
        for (Notice notice : Notice.values()) {
            if (!requests.isEmpty() && !masked.contains(notice) && unseen.remove(notice)) {
                masked.add(notice);
                complete(requests.remove(), Status.SUCCESS, Integer.toUnsignedLong(notice.result()));
            }
        }
    }

    /// Gives the held requests back to their link, after it has closed.
    synchronized void close() {
        closed = true;
        requests.forEach(request -> complete(request, Status.ABORTED_QUEUE_DELETED, 0));
        requests.clear();
    }

    private static void complete(Exchange request, Status status, long result) {
        request.eventLoop().execute(() -> request.complete(status, result));
    }
}
