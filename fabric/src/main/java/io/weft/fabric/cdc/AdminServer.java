package io.weft.fabric.cdc;

import io.weft.fabric.pull.Puller;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.LockSupport;
import jdk.net.ExtendedSocketOptions;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Serves [ZoneAdmin]. Whoever may enter the state directory could edit the database, and so may use this too.
final class AdminServer implements Closeable {
    private static final Logger log = LoggerFactory.getLogger(AdminServer.class);
    private static final Duration PAUSE_AFTER_FAILURE = Duration.ofSeconds(1);

    private interface Answer {
        void writeTo(DataOutputStream out) throws IOException;
    }

    private final ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor();
    private final Path socket;
    private final ServerSocketChannel listener;
    private final Service service;
    private final Puller puller;

    /// The caller holds the state directory's lock, so a socket that is there already is a dead CDC's.
    AdminServer(Path stateDirectory, Service service, Puller puller) throws IOException {
        this.puller = puller;
        this.service = service;
        socket = AdminProtocol.socketIn(stateDirectory);
        Files.setPosixFilePermissions(
                Files.createDirectories(socket.getParent()), PosixFilePermissions.fromString("rwx------"));
        Files.deleteIfExists(socket);
        listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
        try {
            AdminProtocol.use(socket, listener::bind);
        } catch (IOException e) {
            listener.close();
            throw new IOException("cannot create the socket " + socket + ": " + e.getMessage(), e);
        }
        threads.execute(this::accept);
    }

    private void accept() {
        while (listener.isOpen()) {
            try {
                SocketChannel channel = listener.accept();
                threads.execute(() -> serve(channel));
            } catch (ClosedChannelException closed) {
                return;
            } catch (IOException e) {
                log.warn("cannot accept on {}: {}", socket, e.getMessage());
                LockSupport.parkNanos(PAUSE_AFTER_FAILURE.toNanos());
            }
        }
    }

    private void serve(SocketChannel channel) {
        try (channel) {
            String who = "user "
                    + channel.getOption(ExtendedSocketOptions.SO_PEERCRED)
                            .user()
                            .getName();
            DataOutputStream out = AdminProtocol.output(channel);
            answer(who, AdminProtocol.input(channel)).writeTo(out);
            out.flush();
        } catch (IOException e) {
            log.debug("an administrator's connection failed", e);
        }
    }

    private Answer answer(String who, DataInputStream in) {
        try {
            Answer result = perform(who, in);
            return out -> {
                out.writeByte(AdminProtocol.DONE);
                result.writeTo(out);
            };
        } catch (BadInputException | IOException e) {
            return out -> {
                out.writeByte(e instanceof BadInputException ? AdminProtocol.BAD_INPUT : AdminProtocol.FAILED);
                out.writeUTF(Objects.requireNonNullElse(e.getMessage(), e.toString()));
            };
        }
    }

    private Answer perform(String who, DataInputStream in) throws IOException {
        if (in.readInt() != AdminProtocol.VERSION) {
            throw new IOException("the CDC is of another release; use the weft command that it runs from");
        }
        String request = in.readUTF();
        switch (request) {
            case AdminProtocol.SNAPSHOT -> {
                Snapshot snapshot = service.snapshot();
                return out -> AdminProtocol.writeSnapshot(out, snapshot);
            }
            case AdminProtocol.HISTORY -> {
                List<AuditRecord> history = service.history(in.readInt());
                return out -> AdminProtocol.writeHistory(out, history);
            }
            case AdminProtocol.CONFIGURE -> service.configure(who, AdminProtocol.readConfig(in));
            case AdminProtocol.ACTIVATE -> service.zoning().activate(who, AdminProtocol.readId(in));
            case AdminProtocol.DEACTIVATE -> service.zoning().deactivate(who, AdminProtocol.readId(in), null);
            case AdminProtocol.FORGET -> forget(who, in.readUTF());
            default -> throw new IOException("the CDC does not know the request " + Printable.quote(request));
        }
        return _ -> {};
    }

    private void forget(String who, String owner) throws IOException {
        if (puller.isConfigured(owner)) {
            throw new BadInputException(owner + " would be read again; start the CDC without its --pull instead");
        }
        service.registrar().forget(who, owner);
        puller.stopReading(owner);
    }

    @Override
    public void close() throws IOException {
        listener.close();
        threads.shutdownNow();
        threads.close();
        Files.deleteIfExists(socket);
    }
}
