package io.weft.fabric.core;

import io.weft.nvme.transport.ControllerLink;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A server's open links, held to its [Limits]. When room is short, the address that takes most of it pays.
final class Connections {
    private static final Logger log = LoggerFactory.getLogger(Connections.class);

    /// A bound on all steps together, since the keep-alive timeout that bounds each is the stranger's to choose.
    private static final Duration AUTHENTICATION_TIME = Duration.ofMinutes(2);

    private final Limits limits;
    private final LinksByAddress open = new LinksByAddress();

    /// Links that have not connected and authenticated.
    private final LinksByAddress strangers = new LinksByAddress();

    private final Map<ControllerLink, Future<?>> deadlines = new HashMap<>();

    Connections(Limits limits) {
        this.limits = limits;
    }

    synchronized void add(ControllerLink link) {
        if (strangers.size() >= limits.handshakes()) {
            close(strangers.largestGroup().getFirst(), "newer connections are waiting to connect");
        } else if (open.size() >= limits.connections()) {
            Optional<ControllerLink> displaced = displacedBy(link.remote().host());
            close(displaced.orElse(link), "the limit of " + limits.connections() + " connections is reached");
            if (displaced.isEmpty()) {
                return;
            }
        }
        open.add(link);
        strangers.add(link);
        allow(link, limits.handshakeTime(), "connect");
    }

    /// Gives a link that has sent its Connect the time to authenticate. Newer strangers can still displace it.
    synchronized void authenticating(ControllerLink link) {
        Future<?> deadline = deadlines.get(link);
        if (deadline != null) {
            deadline.cancel(false);
            allow(link, AUTHENTICATION_TIME, "authenticate");
        }
    }

    private void allow(ControllerLink link, Duration limit, String step) {
        Runnable expiry = () -> expire(link, "it did not " + step + " within " + limit.toMillis() + " ms");
        deadlines.put(link, link.eventLoop().schedule(expiry, limit.toMillis(), TimeUnit.MILLISECONDS));
    }

    /// Who makes way in a full server. A link that has connected does so only if its address has most of all links.
    private Optional<ControllerLink> displacedBy(String newcomer) {
        SequencedSet<ControllerLink> largest = open.largestGroup();
        if (largest.size() > limits.connections() / 2) {
            boolean own = largest.getFirst().remote().host().equals(newcomer);
            return own ? strangers.oldestFrom(newcomer) : Optional.of(largest.getLast());
        }
        return strangers.size() == 0
                ? Optional.empty()
                : Optional.of(strangers.largestGroup().getFirst());
    }

    private synchronized void expire(ControllerLink link, String reason) {
        if (deadlines.containsKey(link)) {
            close(link, reason);
        }
    }

    synchronized void connected(ControllerLink link) {
        strangers.remove(link);
        Future<?> deadline = deadlines.remove(link);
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
            links = open.all();
        }
        links.stream().filter(condition).forEach(link -> close(link, reason));
    }

    private synchronized void close(ControllerLink link, String reason) {
        log.info("closing the connection from {}: {}", link.remote().authority(), reason);
        remove(link);
        link.close();
    }
}
