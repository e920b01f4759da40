package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.host.internal.TargetHabits;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Connect.Parameter;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property.Capabilities;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;
import java.util.stream.Stream;

/// One association with one controller, from Connect to shutdown. It fails as a whole and never reconnects.
///
/// Its methods block and may be called from any thread but an event loop. A command that the controller refuses
/// throws [StatusException]; any other [IOException] means that the association is over.
public final class Controller implements AutoCloseable {
    private static final int ADMIN_ENTRIES = 32;
    private static final byte[] NO_DATA = {};

    /// Our own limit on one transfer, for a controller that states none.
    private static final int MAX_TRANSFER_BYTES = 1 << 20;

    private final Platform platform;
    private final Endpoint endpoint;
    private final Nqn subsystem;
    private final ConnectOptions options;
    private final Dialer dialer;
    private final Authenticator authenticator;

    private final CompletableFuture<IOException> closed = new CompletableFuture<>();
    private final CompletableFuture<Void> wornOut = new CompletableFuture<>();

    private final QueuePair admin;
    private final int id;
    private final Capabilities capabilities;
    private final IdentifyController identity;
    private volatile int subscribed;

    /// Connects, enables and identifies a new controller of `subsystem`, and keeps it alive until it is closed.
    public static Controller connect(Endpoint endpoint, Nqn subsystem, ConnectOptions options) throws IOException {
        return connect(EventLoops.control(), endpoint, subsystem, options);
    }

    /// The same, with the admin queue on a loop of the caller's.
    public static Controller connect(EventLoop loop, Endpoint endpoint, Nqn subsystem, ConnectOptions options)
            throws IOException {
        return connect(Platform.real(), loop, endpoint, subsystem, options);
    }

    static Controller connect(
            Platform platform, EventLoop loop, Endpoint endpoint, Nqn subsystem, ConnectOptions options)
            throws IOException {
        try {
            var controller = new Controller(platform, loop, endpoint, subsystem, options);
            Optional<Nqn> uniqueName = controller.nameToVerify();
            if (uniqueName.isEmpty()) {
                return controller;
            }
            controller.close();
            return new Controller(platform, loop, endpoint, uniqueName.get(), options);
        } catch (StatusException e) {
            throw e;
        } catch (IOException e) {
            throw new IOException("cannot connect to " + endpoint + ": " + Futures.reason(e), e);
        }
    }

    private Controller(Platform platform, EventLoop loop, Endpoint endpoint, Nqn subsystem, ConnectOptions options)
            throws IOException {
        this.platform = platform;
        this.endpoint = endpoint;
        this.subsystem = subsystem;
        this.options = options;
        dialer = new Dialer(platform, endpoint, subsystem, options);
        authenticator = new Authenticator(subsystem, options, dialer);
        if (authenticator.concatenates()) {
            generateTlsKey(loop);
        }
        admin = adopt(dialer.dialFirst(loop, ADMIN_ENTRIES), ADMIN_ENTRIES);
        try {
            id = Connect.controllerIdIn(connectQueue(admin, Connect.ANY_CONTROLLER, 0, ADMIN_ENTRIES));
            capabilities = Power.enable(platform, admin);
            // Straight to the queue, because the limit on transfers is part of the answer.
            Command identify = Identify.of(Identify.CONTROLLER, 0).command();
            identity = new IdentifyController(
                    admin.call(identify, new byte[Identify.DATA_BYTES]).data());
            KeepAlive.start(admin, options.keepAlive());
        } catch (IOException | RuntimeException e) {
            abort(Futures.asIoException(e));
            throw e;
        }
    }

    /// The first half of secure channel concatenation, on a controller that lives no longer than that.
    private void generateTlsKey(EventLoop loop) throws IOException {
        var plain = new QueuePair(dialer.dialFirst(loop, ADMIN_ENTRIES), ADMIN_ENTRIES - 1, options.commandTimeout());
        try {
            sendConnect(plain, Connect.ANY_CONTROLLER, 0, ADMIN_ENTRIES);
            authenticator.generateKey(plain);
        } catch (StatusException e) {
            throw explained(e);
        } finally {
            plain.close(new IOException("the queue has served to generate a key"));
        }
    }

    /// The unique name of a discovery subsystem that is yet to prove itself under it.
    private Optional<Nqn> nameToVerify() {
        try {
            return authenticator.wantsUniqueName()
                    ? Optional.of(identity.subsystem()).filter(name -> !name.equals(Nqn.DISCOVERY))
                    : Optional.empty();
        } catch (BadInputException hasNoName) {
            return Optional.empty();
        }
    }

    private QueuePair adopt(HostLink link, int entries) {
        var queue = new QueuePair(link, entries - 1, options.commandTimeout());
        queue.closed.thenAccept(this::abort);
        queue.wornOut.thenAccept(wornOut::complete);
        closed.thenAccept(queue::close);
        return queue;
    }

    private Reply connectQueue(QueuePair queue, int controllerId, int queueId, int entries) throws IOException {
        try {
            Reply reply = sendConnect(queue, controllerId, queueId, entries);
            authenticator.connected(queue, queueId == 0, Connect.authenticationRequiredIn(reply));
            return reply;
        } catch (StatusException e) {
            throw explained(e);
        }
    }

    private Reply sendConnect(QueuePair queue, int controllerId, int queueId, int entries) throws IOException {
        Duration keepAlive = queueId == 0 ? options.keepAlive() : Duration.ZERO;
        // We never have more outstanding than the queue holds, so head pointers would tell us nothing.
        var connect = new Connect(options.host(), subsystem, controllerId, queueId, entries, keepAlive, false);
        return queue.call(
                options.isDiscoveryController() ? connect.commandOfDiscoveryController() : connect.command(),
                connect.data());
    }

    private StatusException explained(StatusException refusal) {
        return new StatusException(refusal.status(), refusal.result(), endpoint + " " + explain(refusal));
    }

    private String explain(StatusException refusal) {
        if (refusal.status().is(Status.CONNECT_INVALID_HOST)) {
            return "does not admit host " + options.host().nqn() + " to " + subsystem + "; add it to the host list";
        }
        if (Parameter.SUBSYSTEM_NQN.isBlamedBy(refusal)) {
            return "has no subsystem " + subsystem + "; 'weft discover' lists what it has";
        }
        return "refused to connect host " + options.host().nqn() + " to " + subsystem;
    }

    /// Opens a queue on each loop, or on as many of the first as the controller grants.
    List<QueuePair> openIoQueues(List<EventLoop> loops) throws IOException {
        Reply grant = execute(Feature.set(Feature.NUMBER_OF_QUEUES, Feature.numberOfQueues(loops.size())));
        int granted = Feature.queuePairsIn(grant.dword0());
        int entries = Math.min(options.queueDepth() + 1, capabilities.maxQueueEntries());
        long maxCommands = identity.get(Field.MAX_COMMANDS);
        entries = Math.max(2, maxCommands == 0 ? entries : (int) Math.min(entries, maxCommands));
        var opened = new ArrayList<QueuePair>();
        for (EventLoop loop : loops.subList(0, Math.min(granted, loops.size()))) {
            QueuePair queue = adopt(dialer.dial(loop, id, opened.size() + 1, entries), entries);
            connectQueue(queue, id, opened.size() + 1, entries);
            queue.limitInCapsuleData(identity.maxInCapsuleBytes());
            opened.add(queue);
        }
        return List.copyOf(opened);
    }

    /// How long after this host falls silent the controller may still execute a command. A controller may grant a
    /// longer keep-alive time than was asked for, and than its granularity explains.
    Duration timeToQuiesce() throws IOException {
        long granted = 0;
        try {
            granted = Integer.toUnsignedLong(
                    execute(Feature.get(Feature.KEEP_ALIVE_TIMER)).dword0());
        } catch (StatusException e) {
            // It does not say, so its granularity must do.
        }
        return identity.timeToQuiesce(
                Duration.ofMillis(Math.max(granted, options.keepAlive().toMillis())));
    }

    /// Completes if the controller answers a command that is sent now.
    CompletableFuture<Reply> ping() {
        return admin.callAsync(Command.of(Opcode.Admin.KEEP_ALIVE), NO_DATA);
    }

    public Endpoint endpoint() {
        return endpoint;
    }

    public ConnectOptions options() {
        return options;
    }

    /// Whether the connections use TLS. Where it is only permitted, they may not.
    public boolean isSecure() {
        return dialer.isSecure();
    }

    /// Authenticates again, with the same keys or new ones, while I/O goes on. Under concatenation this also
    /// replaces the generated key. A failure ends the association.
    public void reauthenticate(DhchapKeys keys) throws IOException {
        try {
            authenticator.reauthenticate(admin, keys);
        } catch (IOException e) {
            abort(e);
            throw e;
        }
    }

    /// Identify Controller, as it was at connect.
    public IdentifyController identity() {
        return identity;
    }

    /// By its model and the options. It is for Weft's own use.
    public TargetHabits habits() {
        return TargetHabits.of(identity).with(options.habits());
    }

    /// The most data that one command may move (MDTS).
    public int maxTransferBytes() {
        return pages((int) identity.get(Field.MAX_TRANSFER), MAX_TRANSFER_BYTES);
    }

    /// A size that the controller gives as a power of two of pages, or as zero for no limit.
    int pages(int shift, int limit) {
        return shift == 0 ? limit : (int) Math.min(limit, (long) capabilities.pageBytes() << Math.min(shift, 30));
    }

    /// Runs an admin command that moves no data.
    public Reply execute(Command command) throws IOException {
        return admin.call(command, NO_DATA);
    }

    /// Runs an admin command that sends `data`.
    public Reply send(Command command, byte[] data) throws IOException {
        if (data.length > maxTransferBytes()) {
            throw new BadInputException(
                    command + " has " + data.length + " bytes; " + endpoint + " takes " + maxTransferBytes());
        }
        return admin.call(command, data);
    }

    /// Runs an admin command that returns `length` bytes. Any that the controller leaves out are zero.
    public Reply receive(Command command, int length) throws IOException {
        return send(command, new byte[length]);
    }

    public byte[] identify(Identify what) throws IOException {
        return receive(what.command(), Identify.DATA_BYTES).data();
    }

    /// One Get Log Page command, of at most [#maxTransferBytes].
    public byte[] getLogPage(GetLogPage request) throws IOException {
        return receive(request.command(), Math.toIntExact(request.length())).data();
    }

    /// Enables those of `notices` that the controller has, and reports each as it comes. Call it once, and before
    /// reading the logs, so that no change falls in between. `listener` runs on an event loop and must not block.
    public void subscribe(Set<Notice> notices, Consumer<Notice> listener) throws IOException {
        int supported = Notice.mask(notices) & (int) identity.get(Field.NOTICES);
        if (supported == 0) {
            return;
        }
        try {
            execute(Feature.set(Feature.ASYNC_EVENT_CONFIGURATION, supported));
        } catch (StatusException e) {
            // As for one that announces none.
            return;
        }
        subscribed = supported;
        awaitEvent(listener);
    }

    /// Whether the subscriber will hear of such changes. If that ends, it gets each notice one last time.
    public boolean gives(Notice notice) {
        return notice.isIn(subscribed);
    }

    private void awaitEvent(Consumer<Notice> listener) {
        admin.callAsync(Command.of(Opcode.Admin.ASYNC_EVENT_REQUEST), NO_DATA).whenComplete((event, failure) -> {
            if (failure == null) {
                awaitEvent(listener);
                Notice.inResult(event.dword0()).ifPresent(listener);
            } else if (Futures.asIoException(failure) instanceof StatusException refusal && lacksEvents(refusal)) {
                List<Notice> last =
                        Stream.of(Notice.values()).filter(this::gives).toList();
                subscribed = 0;
                last.forEach(listener);
            } else {
                // To go on would be to miss every later change.
                abort(Futures.asIoException(failure));
            }
        });
    }

    private static boolean lacksEvents(StatusException refusal) {
        return refusal.status().is(Status.INVALID_OPCODE)
                || refusal.status().is(Status.INVALID_FIELD)
                || refusal.status().is(Status.EVENT_LIMIT_EXCEEDED);
    }

    /// Completes with the cause once the association is over. Dependants may run on an event loop.
    public CompletionStage<IOException> closed() {
        return closed.minimalCompletionStage();
    }

    public boolean isOpen() {
        return !closed.isDone();
    }

    /// Completes when a connection has carried as much as its keys safely may, and the association should be
    /// replaced.
    public CompletionStage<Void> wornOut() {
        return wornOut.minimalCompletionStage();
    }

    boolean isWornOut() {
        return wornOut.isDone();
    }

    /// Drops every connection without a word. It does not block.
    public void abort(IOException cause) {
        closed.complete(cause);
    }

    /// Shuts the controller down, which makes it store what it has cached, and disconnects. It takes a few
    /// seconds at most, whether or not the controller answers.
    @Override
    public void close() {
        if (isOpen()) {
            Power.shutDown(platform, admin, capabilities);
        }
        abort(new IOException("the controller was closed"));
    }
}
