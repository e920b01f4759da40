package io.weft.fabric.core;

import io.weft.nvme.transport.ControllerLink;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A server's open links, held to its [Limits].
final class Connections {
    private static final Logger log = LoggerFactory.getLogger(Connections.class);

    private final Limits limits;
    private final Set<ControllerLink> open = new HashSet<>();

    /// Links that have not completed a Connect, oldest first, each with its deadline.
    private final SequencedMap<ControllerLink, Future<?>> strangers = new LinkedHashMap<>();

    Connections(Limits limits) {
        this.limits = limits;
    }

    synchronized void add(ControllerLink link) {
        boolean full = open.size() >= limits.connections();
        if (strangers.size() >= limits.handshakes() || (full && !strangers.isEmpty())) {
            close(strangers.firstEntry().getKey(), "newer connections are waiting to connect");
        } else if (full) {
            close(link, "the limit of " + limits.connections() + " connections is reached");
            return;
        }
        open.add(link);
        long millis = limits.handshakeTime().toMillis();
        strangers.put(link, link.eventLoop().schedule(() -> expire(link), millis, TimeUnit.MILLISECONDS));
    }

    private synchronized void expire(ControllerLink link) {
        if (strangers.containsKey(link)) {
            close(link, "it did not connect within " + limits.handshakeTime().toMillis() + " ms");
        }
    }

    synchronized void connected(ControllerLink link) {
        Future<?> deadline = strangers.remove(link);
        if (deadline != null) {
            deadline.cancel(false);
        }
    }

    synchronized void remove(ControllerLink link) {
        connected(link);
        open.remove(link);
    }

    void closeIf(Predicate<ControllerLink> condition, String reason) {
        List<ControllerLink> links;
        synchronized (this) {
            links = List.copyOf(open);
        }
        links.stream().filter(condition).forEach(link -> close(link, reason));
    }

    private void close(ControllerLink link, String reason) {
        log.info("closing the connection from {}: {}", link.remote().authority(), reason);
        remove(link);
        link.close();
    }
}
