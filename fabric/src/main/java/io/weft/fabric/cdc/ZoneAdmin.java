package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/// Administers the CDC that runs on this machine with a given state directory.
///
/// Every method throws [BadInputException] if the CDC finds fault with the request. A change is durable on return.
public final class ZoneAdmin {
    private static final Duration TIMEOUT = Duration.ofSeconds(60);

    private interface Arguments {
        void writeTo(DataOutputStream out) throws IOException;
    }

    private final Path stateDirectory;

    public ZoneAdmin(Path stateDirectory) {
        this.stateDirectory = stateDirectory;
    }

    public Snapshot snapshot() throws IOException {
        return ask(AdminProtocol.SNAPSHOT, _ -> {}, AdminProtocol::readSnapshot);
    }

    /// The last `count` lines of the audit log, oldest first.
    public List<AuditRecord> history(int count) throws IOException {
        return ask(AdminProtocol.HISTORY, out -> out.writeInt(count), AdminProtocol::readHistory);
    }

    /// Replaces ZoneDBConfig. The groups' originator must be the CDC.
    public void configure(ZoneConfig config) throws IOException {
        tell(AdminProtocol.CONFIGURE, out -> AdminProtocol.writeConfig(out, config));
    }

    /// Puts a configured group in force, in place of the active one of that name.
    public void activate(ZoneGroupId group) throws IOException {
        tell(AdminProtocol.ACTIVATE, out -> AdminProtocol.writeId(out, group));
    }

    /// Takes a group out of force, whoever its originator is.
    public void deactivate(ZoneGroupId group) throws IOException {
        tell(AdminProtocol.DEACTIVATE, out -> AdminProtocol.writeId(out, group));
    }

    /// Removes all that a registrant or pull source has registered. It must not be connected.
    ///
    /// @param owner as in [Registration#owner]
    public void forget(String owner) throws IOException {
        tell(AdminProtocol.FORGET, out -> out.writeUTF(owner));
    }

    private void tell(String request, Arguments arguments) throws IOException {
        ask(request, arguments, _ -> true);
    }

    private <T> T ask(String request, Arguments arguments, AdminProtocol.Reader<T> result) throws IOException {
        try (ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
                SocketChannel channel = connect()) {
            Future<?> alarm = timer.schedule(
                    () -> {
                        channel.close();
                        return true;
                    },
                    TIMEOUT.toSeconds(),
                    TimeUnit.SECONDS);
            try {
                return exchange(channel, request, arguments, result);
            } catch (ClosedChannelException | EOFException e) {
                throw new IOException(
                        "the CDC stopped, or did not answer in " + TIMEOUT.toSeconds()
                                + " s; 'weft zones history' shows whether a change was made",
                        e);
            } finally {
                alarm.cancel(false);
            }
        }
    }

    private static <T> T exchange(
            SocketChannel channel, String request, Arguments arguments, AdminProtocol.Reader<T> result)
            throws IOException {
        DataOutputStream out = AdminProtocol.output(channel);
        out.writeInt(AdminProtocol.VERSION);
        out.writeUTF(request);
        arguments.writeTo(out);
        out.flush();
        DataInputStream in = AdminProtocol.input(channel);
        return switch (in.readUnsignedByte()) {
            case AdminProtocol.DONE -> result.read(in);
            case AdminProtocol.BAD_INPUT -> throw new BadInputException(in.readUTF());
            default -> throw new IOException(in.readUTF());
        };
    }

    private SocketChannel connect() throws IOException {
        try {
            return AdminProtocol.use(AdminProtocol.socketIn(stateDirectory), SocketChannel::open);
        } catch (IOException e) {
            throw new IOException(
                    "no CDC answers in " + stateDirectory + " (" + e.getMessage()
                            + "); give the --state-dir of a running 'weft cdc', as the user that runs it",
                    e);
        }
    }
}
