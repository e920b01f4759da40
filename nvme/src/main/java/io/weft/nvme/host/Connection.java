package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.AsymmetricAccessLog.Group;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandSetLimits;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;

/// A controller that is ready for I/O: its queues, its limits, and what it last showed of its namespaces.
final class Connection {
    /// Ranges are worked off in steps no larger than this, so that each ends well within the command timeout.
    private static final int MAX_RANGE_BYTES = 1 << 30;

    /// A namespace as one connection sees it.
    record Sighting(Connection connection, NamespaceInfo info, State state) {
        Route route(int queueIndex) {
            return new Route(
                    connection,
                    connection.queue(queueIndex),
                    info.nsid(),
                    info.details().zeroesByDeallocating());
        }

        Reply execute(Command command, byte[] data) throws IOException {
            return connection.queue(0).call(command.namespaceId(info.nsid()), data);
        }
    }

    final Controller controller;

    /// Completes once the controller can execute nothing more.
    final CompletableFuture<Void> stopped = new CompletableFuture<>();

    private final Runnable wake;
    private final List<QueuePair> queues;
    private final int maxTransferBytes;
    private final int maxZeroesBytes;
    private final long maxDeallocateBlocks;
    private final AtomicBoolean stale = new AtomicBoolean();
    private volatile List<Sighting> sightings = List.of();

    /// Connects and scans. `wake` is called, on any thread, whenever the connection needs attention.
    static Connection open(
            Endpoint endpoint, Nqn subsystem, ConnectOptions options, List<EventLoop> loops, Runnable wake)
            throws IOException {
        Controller controller = Controller.connect(endpoint, subsystem, options);
        try {
            var connection = new Connection(controller, loops, wake);
            controller.subscribe(
                    Set.of(Notice.NAMESPACES_CHANGED, Notice.ASYMMETRIC_ACCESS_CHANGED),
                    _ -> connection.requestRescan());
            connection.rescan();
            return connection;
        } catch (IOException | RuntimeException e) {
            controller.abort(Futures.asIoException(e));
            throw e;
        }
    }

    private Connection(Controller controller, List<EventLoop> loops, Runnable wake) throws IOException {
        this.controller = controller;
        this.wake = wake;
        queues = controller.openIoQueues(loops);
        CommandSetLimits limits = commandSetLimits();
        maxTransferBytes = controller.maxTransferBytes();
        // Without a limit of its own, Write Zeroes has on some controllers that of a transfer.
        int zeroesBytes = limits.writeZeroesShift() == 0
                ? maxTransferBytes
                : controller.pages(limits.writeZeroesShift(), MAX_RANGE_BYTES);
        maxZeroesBytes = controller.identity().has(Flag.WRITE_ZEROES) ? zeroesBytes : 0;
        long deallocateBlocks = limits.maxDeallocateBlocks() == 0 ? MAX_RANGE_BYTES : limits.maxDeallocateBlocks();
        maxDeallocateBlocks =
                controller.identity().has(Flag.DATASET_MANAGEMENT) ? Math.min(deallocateBlocks, MAX_RANGE_BYTES) : 0;
    }

    private CommandSetLimits commandSetLimits() throws IOException {
        try {
            return CommandSetLimits.parse(controller.identify(Identify.of(Identify.COMMAND_SET_CONTROLLER, 0)));
        } catch (StatusException e) {
            // The structure is newer than some controllers.
            return CommandSetLimits.UNKNOWN;
        }
    }

    QueuePair queue(int index) {
        return queues.get(index);
    }

    /// The most that one command of a kind may cover, or zero if the controller does not have the command.
    long maxBytes(Kind kind, int blockShift) {
        long blocks = switch (kind) {
            case READ, WRITE -> maxTransferBytes >>> blockShift;
            case WRITE_ZEROES -> Math.min(maxZeroesBytes >>> blockShift, BlockCommand.MAX_BLOCKS);
            case DEALLOCATE -> Math.min(maxDeallocateBlocks, MAX_RANGE_BYTES >>> blockShift);
            case FLUSH -> 0;
        };
        return blocks << blockShift;
    }

    void requestRescan() {
        if (!stale.getAndSet(true)) {
            wake.run();
        }
    }

    boolean isStale() {
        return stale.get();
    }

    /// Reads the logs first, which unmasks their notices, so that a change during the scan brings another.
    synchronized void rescan() throws IOException {
        stale.set(false);
        if (Notice.NAMESPACES_CHANGED.isIn((int) controller.identity().get(Field.NOTICES))) {
            controller.getLogPage(GetLogPage.of(GetLogPage.CHANGED_NAMESPACES, Identify.DATA_BYTES));
        }
        boolean asymmetric = controller.identity().has(Flag.ASYMMETRIC_ACCESS);
        Map<Integer, State> states = asymmetric ? accessStates() : Map.of();
        sightings = new NamespaceAdmin(controller)
                .list().stream()
                        .map(info -> new Sighting(
                                this,
                                info,
                                asymmetric
                                        ? states.getOrDefault(info.details().anaGroup(), State.CHANGING)
                                        : State.OPTIMIZED))
                        .toList();
    }

    private Map<Integer, State> accessStates() throws IOException {
        int groups = (int) Math.min(controller.identity().get(Field.ANA_GROUPS), 0xffff);
        int length = Math.min(AsymmetricAccessLog.lengthOfGroups(groups), maxTransferBytes);
        var request = new GetLogPage(
                GetLogPage.ASYMMETRIC_ACCESS, 0, AsymmetricAccessLog.GROUPS_ONLY, false, false, 0, length);
        return AsymmetricAccessLog.parse(controller.getLogPage(request)).groups().stream()
                .collect(Collectors.toMap(Group::id, Group::state, (first, _) -> first));
    }

    List<Sighting> sightings() {
        return sightings;
    }

    /// The namespace with this identity. If two claim it, neither is trusted.
    Optional<Sighting> find(UUID id) {
        List<Sighting> matches =
                sightings.stream().filter(sighting -> sighting.info.is(id)).toList();
        return matches.size() == 1 ? Optional.of(matches.getFirst()) : Optional.empty();
    }

    /// How often the subsystem has lost a volatile write cache, if it has one and says.
    OptionalLong unsafeShutdowns() throws IOException {
        if (!controller.identity().has(Flag.VOLATILE_WRITE_CACHE)) {
            return OptionalLong.empty();
        }
        try {
            var request = new GetLogPage(GetLogPage.HEALTH, Command.ALL_NAMESPACES, 0, true, false, 0, HealthLog.BYTES);
            return OptionalLong.of(
                    HealthLog.parse(controller.getLogPage(request)).unsafeShutdowns());
        } catch (StatusException e) {
            return OptionalLong.empty();
        }
    }

    Writer asWriter() {
        return new Writer(
                ControllerInstance.of(controller.identity()),
                controller.identity().timeToQuiesce(controller.options().keepAlive()));
    }

    /// Lets outstanding commands finish, then shuts the controller down. No route may lead here any more.
    void retire() {
        queues.stream().map(QueuePair::drain).toList().forEach(CompletableFuture::join);
        if (queues.stream().allMatch(QueuePair::isOpen)) {
            stopped.complete(null);
        }
        controller.close();
    }
}
