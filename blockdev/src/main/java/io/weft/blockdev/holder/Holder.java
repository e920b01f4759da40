package io.weft.blockdev.holder;

import io.weft.blockdev.holder.Link.Message;
import io.weft.blockdev.linux.Await;
import io.weft.blockdev.linux.Descriptor;
import java.io.EOFException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Holds descriptors for one client at a time, and hands them to the next. It never reads or writes them, and needs no
/// privilege.
public final class Holder implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Holder.class);

    private final Link listener;
    private final Turn turn;
    private final Map<UUID, Descriptor> held = new ConcurrentHashMap<>();
    private final Thread thread = Thread.ofPlatform().name("holder").daemon().unstarted(this::serveClients);
    private volatile boolean closing;

    /// The client, once it has been sent everything.
    private @Nullable Link client;

    private boolean served;
    private long aloneSince = System.nanoTime();

    private Holder(Link listener, Turn turn) {
        this.listener = listener;
        this.turn = turn;
    }

    public static Holder start(Path socket) throws IOException {
        Files.createDirectories(socket.toAbsolutePath().resolveSibling(""));
        removeIfStale(socket);
        var holder = new Holder(Link.listen(socket), new Turn(socket));
        Files.setPosixFilePermissions(socket, PosixFilePermissions.fromString("rw-------"));
        holder.thread.start();
        return holder;
    }

    private static void removeIfStale(Path socket) throws IOException {
        if (!Files.exists(socket, LinkOption.NOFOLLOW_LINKS)) {
            return;
        }
        Optional<Link> live = Link.connect(socket, Duration.ZERO);
        live.ifPresent(Link::close);
        if (live.isPresent()
                || !Files.readAttributes(socket, BasicFileAttributes.class).isOther()) {
            throw new IOException(socket + " belongs to another holder, or is not a socket; choose another path");
        }
        Files.delete(socket);
    }

    private void serveClients() {
        while (!closing) {
            try (Link link = listener.accept()) {
                serve(link);
            } catch (EOFException e) {
                log.info("the engine has gone; holding {} descriptors", held.size());
            } catch (IOException e) {
                if (!closing) {
                    log.warn("{}; holding {} descriptors", e.getMessage(), held.size());
                }
            }
        }
    }

    private void serve(Link link) throws IOException {
        for (var entry : held.entrySet()) {
            link.send(new Message(Link.HOLD, entry.getKey(), entry.getValue()));
        }
        setClient(link);
        try {
            while (!closing) {
                link.send(Message.END);
                Message message = link.receive();
                Descriptor replaced = message.descriptor() == null
                        ? held.remove(message.id())
                        : held.put(message.id(), message.descriptor());
                if (replaced != null) {
                    replaced.close();
                }
            }
        } finally {
            setClient(null);
        }
    }

    private synchronized void setClient(@Nullable Link link) {
        client = link;
        served = true;
        aloneSince = System.nanoTime();
    }

    synchronized boolean hasServed() {
        return served;
    }

    /// How long there has been no client.
    synchronized Duration timeAlone() {
        return client == null ? Duration.ofNanos(System.nanoTime() - aloneSince) : Duration.ZERO;
    }

    boolean isEmpty() {
        return held.isEmpty();
    }

    /// Whether closing at this moment would end no device, because a client has all that is held.
    public synchronized boolean isDispensable() {
        return held.isEmpty() || (client != null && !client.isBroken());
    }

    /// Waits until this holder is dispensable, and will stay so until it is closed. Says whether that came about.
    public boolean awaitDispensable(Duration limit) {
        return Await.until(() -> held.isEmpty() || turn.takeIf(this::isDispensable), limit);
    }

    @Override
    public void close() {
        closing = true;
        listener.interrupt();
        synchronized (this) {
            if (client != null) {
                client.interrupt();
            }
        }
        Await.until(() -> !thread.isAlive(), Duration.ofSeconds(10));
        listener.close();
        held.values().forEach(Descriptor::close);
        turn.close();
    }
}
