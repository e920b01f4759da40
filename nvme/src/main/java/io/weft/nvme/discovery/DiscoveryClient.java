package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;

/// Reads a discovery controller's logs and registers with it. Its methods block, and fail as [Controller]'s do.
public final class DiscoveryClient implements AutoCloseable {
    private final Controller controller;

    /// Uses a controller that is already connected, which closing the client closes.
    public DiscoveryClient(Controller controller) {
        this.controller = controller;
    }

    /// Connects by the well-known discovery NQN.
    public static DiscoveryClient connect(Endpoint endpoint, ConnectOptions options) throws IOException {
        return new DiscoveryClient(Controller.connect(endpoint, Nqn.DISCOVERY, options));
    }

    public Controller controller() {
        return controller;
    }

    /// Whether this is a CDC or a DDC. A plain discovery controller, such as Linux's, knows no DIM.
    public boolean takesRegistrations() {
        return controller.identity().get(Field.DISCOVERY_CONTROLLER_TYPE) != 0;
    }

    /// The ports of NVM subsystems that this host may see.
    public List<DiscoveryEntry> subsystems() throws IOException {
        return read(LogKind.SUBSYSTEMS, Set.of()).entries().stream()
                .filter(DiscoveryEntry::isNvmSubsystem)
                .toList();
    }

    /// One whole generation of a log. Options that the controller does not offer to this host are not asked for,
    /// so see [DiscoveryLog#options] for those that applied.
    public DiscoveryLog read(LogKind kind, Set<LogOption> wanted) throws IOException {
        var options = EnumSet.noneOf(LogOption.class);
        if (!wanted.isEmpty()) {
            options.addAll(offered(kind));
            options.retainAll(wanted);
        }
        try {
            return new LogReader(controller::getLogPage, controller.maxTransferBytes(), kind, options).read();
        } catch (BadInputException e) {
            throw new IOException(controller.endpoint() + " sent a malformed log: " + e.getMessage(), e);
        }
    }

    private Set<LogOption> offered(LogKind kind) throws IOException {
        try {
            return SupportedLogs.options(
                    controller.getLogPage(GetLogPage.of(GetLogPage.SUPPORTED_LOG_PAGES, SupportedLogs.BYTES)), kind);
        } catch (StatusException _) {
            // A controller from before TP 8010 has neither this page nor any option.
            return Set.of();
        }
    }

    /// Sends a DIM command. One with more entries than a transfer holds goes as several, each atomic by itself.
    public void send(Dim dim) throws IOException {
        List<DiscoveryEntry> entries = dim.entries();
        byte[] data = dim.encode();
        if (data.length > controller.maxTransferBytes() && dim.task() != Dim.Task.UPDATE && entries.size() > 1) {
            send(dim.withEntries(entries.subList(0, entries.size() / 2)));
            send(dim.withEntries(entries.subList(entries.size() / 2, entries.size())));
        } else {
            controller.send(Command.of(Dim.OPCODE).dword(10, dim.dword10()), data);
        }
    }

    /// Registers this host at the address that it connects from.
    ///
    /// @param name what people call the host
    public void registerHost(String name) throws IOException {
        HostIdentity host = controller.options().host();
        var entry = DiscoveryEntry.host(
                host, TransportAddress.ofSender(controller.endpoint().transport()));
        send(Dim.register(Entity.of(Entity.Type.HOST, host.nqn(), name), List.of(entry)));
    }

    @Override
    public void close() {
        controller.close();
    }
}
