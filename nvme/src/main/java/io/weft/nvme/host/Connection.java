package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.IoRequest.Kind;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandSetLimits;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Collectors;

/// A controller that is ready for I/O: its queues, its limits, and the means to read its namespaces.
final class Connection {
    /// Ranges are worked off in steps no larger than this, so that each ends well within the command timeout.
    private static final int MAX_RANGE_BYTES = 1 << 30;

    /// Takes the result of a scan, before the next can begin.
    interface Reader {
        void read(List<NamespaceView> views) throws IOException;
    }

    final Controller controller;
    final Endpoint endpoint;
    final Writer writer;

    /// How often the subsystem had lost a volatile write cache when it was connected, if it has one and says.
    final OptionalLong unsafeShutdowns;

    /// Completes once the writes that were outstanding when it was lost may be sent again.
    final CompletableFuture<Void> released = new CompletableFuture<>();

    private final Runnable wake;
    private final Scanner scanner;
    private final List<QueuePair> queues;
    private final List<Lane> lanes = new ArrayList<>();
    private final int maxTransferBytes;
    private final int maxZeroesBytes;
    private final long maxDeallocateBlocks;
    private final AtomicBoolean stale = new AtomicBoolean();
    private final ReentrantLock scanning = new ReentrantLock();
    private volatile boolean retired;

    /// @param wake is called, on any thread, whenever the connection needs a scan
    Connection(Platform platform, Controller controller, List<EventLoop> loops, Runnable wake) throws IOException {
        this.controller = controller;
        this.wake = wake;
        scanner = new Scanner(platform, this, controller);
        endpoint = controller.endpoint();
        queues = controller.openIoQueues(loops);
        for (int i = 0; i < loops.size(); i++) {
            lanes.add(
                    i < queues.size() ? queues.get(i) : new BorrowedQueue(loops.get(i), queues.get(i % queues.size())));
        }
        writer = new Writer(ControllerInstance.of(controller.identity()), controller.timeToQuiesce());
        unsafeShutdowns = readUnsafeShutdowns();
        controller.subscribe(Set.of(Notice.NAMESPACES_CHANGED, Notice.ASYMMETRIC_ACCESS_CHANGED), _ -> requestRescan());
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

    Lane lane(int loopIndex) {
        return lanes.get(loopIndex);
    }

    QueuePair firstQueue() {
        return queues.getFirst();
    }

    boolean hasCache() {
        return controller.identity().has(Flag.VOLATILE_WRITE_CACHE);
    }

    /// Whether its cache could be lost without a trace. SPDK and nvmet have the count, and leave it at zero.
    boolean hidesCacheLoss() {
        return hasCache() && unsafeShutdowns.orElse(0) == 0 && !new NamespaceAdmin(controller).isWeftTarget();
    }

    Terms terms(List<NamespaceView> views) {
        return new Terms(
                controller,
                firstQueue().depth(),
                writer.timeToQuiesce(),
                hidesCacheLoss(),
                views.stream()
                        .collect(Collectors.toMap(
                                view -> view.info().nsid(), NamespaceView::state, (first, _) -> first)));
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

    /// Whether a command's status says that our picture of the controller's namespaces is out of date.
    static boolean showsStaleView(Status status) {
        return status.isPathRelated() || status.is(Status.INVALID_NAMESPACE);
    }

    void requestRescan() {
        if (!stale.getAndSet(true)) {
            wake.run();
        }
    }

    boolean isStale() {
        return stale.get();
    }

    void scan(Reader reader) throws IOException {
        scanning.lock();
        try {
            stale.set(false);
            reader.read(scanner.scan());
        } finally {
            scanning.unlock();
        }
    }

    private OptionalLong readUnsafeShutdowns() throws IOException {
        if (!hasCache()) {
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

    /// Completes once every I/O queue is closed, with whether the controller may yet execute a write.
    CompletableFuture<Boolean> ended() {
        return queues.stream()
                .map(queue -> queue.ended)
                .reduce((some, more) -> some.thenCombine(more, Boolean::logicalOr))
                .orElseThrow();
    }

    /// Lets outstanding commands finish, then shuts the controller down. No route may lead here any more.
    void retire() {
        retired = true;
        try {
            // The borrowers first: their commands are on the way to the other lanes.
            lanes.reversed().forEach(lane -> lane.drain().join());
        } finally {
            controller.close();
        }
    }

    boolean isRetired() {
        return retired;
    }
}
