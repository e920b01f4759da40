package io.weft.fabric.target;

import io.netty.channel.EventLoop;
import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.HostAccess;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/// One host's I/O controller.
final class StorageController implements ControllerLogic {
    static final String FIRMWARE = "1";

    /// FRMW: one slot, read-only.
    private static final int ONE_FIRMWARE_SLOT = 0b11;

    /// VWC: Flush names one namespace at a time.
    private static final int NO_BROADCAST_FLUSH = 0b100;

    private static final int HAS_CACHE = 1;

    /// ANACAP: all five states, and a namespace never changes its group.
    private static final int ANA_CAPABILITIES = 0b101_1111;

    private static final int ANA_TRANSITION_SECONDS = 10;

    /// CQT: what a command that has started may still take after its association has ended, on a healthy disk. One
    /// that takes longer holds back what follows it: see [Image#submit].
    private static final int QUIESCE_MILLIS = 2000;

    final Association association;
    final int port;
    final Viewer viewer;

    private final StorageSubsystem subsystem;
    private final LogPages logs;
    private final Map<EventLoop, IoCommands> io = new ConcurrentHashMap<>();

    /// The NSIDs to flush at a shutdown.
    private final Set<Integer> written = ConcurrentHashMap.newKeySet();

    StorageController(StorageSubsystem subsystem, Association association, int port) {
        this.subsystem = subsystem;
        this.association = association;
        this.port = port;
        viewer = subsystem.hosts.viewer(association.host().nqn());
        logs = new LogPages(subsystem, this);
    }

    boolean mayManage() {
        return subsystem.hosts.mayManage(
                viewer.host(), subsystem.role.inventory().isRestricted());
    }

    boolean sees(NamespaceRecord namespace) {
        return viewer.sees(namespace, subsystem.role.inventory().isRestricted());
    }

    @Override
    public void identify(IdentifyController identity) {
        Inventory namespaces = subsystem.role.inventory();
        identity.names(subsystem.nqn(), NamespaceManagement.WEFT_MODEL, namespaces.serial(), FIRMWARE)
                .set(Field.NOTICES, Notice.mask(Set.of(Notice.NAMESPACES_CHANGED)))
                .set(Field.FIRMWARE_UPDATES, ONE_FIRMWARE_SLOT)
                .set(Field.WRITE_CACHE, NO_BROADCAST_FLUSH | (hasCache() ? HAS_CACHE : 0))
                .set(Field.QUIESCE_TIME, QUIESCE_MILLIS)
                // NSIDs are never reused, so that a host which missed a deletion cannot write to a successor.
                .set(Field.MAX_NAMESPACE_ID, Integer.MAX_VALUE)
                .set(Field.MAX_NAMESPACES, Namespaces.MAX_NAMESPACES)
                .set(Field.TOTAL_CAPACITY, namespaces.capacityBytes())
                .set(Field.UNALLOCATED_CAPACITY, namespaces.unallocatedBytes())
                .set(Field.WEFT_LARGEST_NAMESPACE, namespaces.largestNamespaceBytes())
                .set(Flag.MULTIPLE_CONTROLLERS, Flag.COMMAND_EFFECTS_LOG)
                .set(Flag.DATASET_MANAGEMENT, Flag.WRITE_ZEROES, Flag.RESERVATIONS);
        if (mayManage()) {
            identity.set(Flag.NAMESPACE_MANAGEMENT);
        }
        if (subsystem.reportsAccess()) {
            identity.set(Flag.MULTIPLE_PORTS, Flag.ASYMMETRIC_ACCESS)
                    .set(
                            Field.NOTICES,
                            Notice.mask(Set.of(Notice.NAMESPACES_CHANGED, Notice.ASYMMETRIC_ACCESS_CHANGED)))
                    .set(Field.ANA_CAPABILITIES, ANA_CAPABILITIES)
                    .set(Field.ANA_TRANSITION_TIME, ANA_TRANSITION_SECONDS)
                    .set(Field.MAX_ANA_GROUP_ID, PortStates.GROUP)
                    .set(Field.ANA_GROUPS, 1);
        }
    }

    @Override
    public byte[] logPage(GetLogPage request) throws StatusException {
        return request.slice(logs.read(request));
    }

    @Override
    public Reply admin(Command command, byte[] data) throws IOException {
        return switch (command.opcode()) {
            case Opcode.Admin.IDENTIFY -> {
                var reports = new NamespaceReports(
                        subsystem.role.inventory(), this::sees, subsystem.reportsAccess() ? PortStates.GROUP : 0);
                yield Reply.of(reports.identify(Identify.parse(command), subsystem.controllers.ids()));
            }
            case Opcode.Admin.GET_FEATURES, Opcode.Admin.SET_FEATURES -> feature(command);
            case Opcode.Admin.NAMESPACE_MANAGEMENT,
                    Opcode.Admin.NAMESPACE_ATTACHMENT,
                    NamespaceManagement.WEFT_RESIZE,
                    SnapshotGroup.OPCODE -> {
                requireManager(mayManage());
                yield subsystem.role.manage(association.host(), command, data, association.lifetime());
            }
            // Where every host is a manager, the lists would keep nobody out.
            case HostAccess.SET_HOSTS, HostAccess.RESTRICT -> {
                requireManager(viewer.manager());
                yield subsystem.role.manage(association.host(), command, data, association.lifetime());
            }
            case HostAccess.GET_HOSTS -> Reply.of(hostsAfter(command.namespaceId(), data.length));
            default -> throw new StatusException(Status.INVALID_OPCODE, "unknown " + command);
        };
    }

    private static void requireManager(boolean manager) throws StatusException {
        if (!manager) {
            throw new StatusException(Status.OPERATION_DENIED, "the host is not a manager");
        }
    }

    private byte[] hostsAfter(int nsid, int length) {
        Inventory namespaces = subsystem.role.inventory();
        List<HostAccess.Listing> listings = namespaces.records().stream()
                .filter(record -> viewer.manager() && Integer.compareUnsigned(record.nsid(), nsid) > 0)
                .map(record -> new HostAccess.Listing(record.nsid(), record.uuid(), record.hosts()))
                .toList();
        return HostAccess.Page.bytes(namespaces.isRestricted(), viewer.manager(), listings, length);
    }

    private boolean hasCache() {
        return !subsystem.role.isShared();
    }

    /// A write cache is always on.
    private Reply feature(Command command) throws StatusException {
        if (Feature.namedBy(command) != Feature.VOLATILE_WRITE_CACHE || !hasCache()) {
            throw new StatusException(Status.INVALID_FIELD, "no such feature");
        }
        if (command.opcode() == Opcode.Admin.SET_FEATURES && (Feature.valueIn(command) & 1) == 0) {
            throw new StatusException(Status.FEATURE_NOT_CHANGEABLE, "the write cache cannot be turned off");
        }
        return Reply.of(1);
    }

    @Override
    public void io(Exchange exchange) {
        Namespaces namespaces = subsystem.role.serving();
        if (namespaces == null) {
            exchange.complete(Status.ANA_INACCESSIBLE);
            return;
        }
        switch (subsystem.controllers.portStates.get(port)) {
            case OPTIMIZED, NON_OPTIMIZED ->
                ioOn(exchange.eventLoop(), namespaces).execute(exchange);
            case INACCESSIBLE -> exchange.complete(Status.ANA_INACCESSIBLE);
            case PERSISTENT_LOSS -> exchange.complete(Status.ANA_PERSISTENT_LOSS);
            case CHANGING -> exchange.complete(Status.ANA_TRANSITION);
        }
    }

    private IoCommands ioOn(EventLoop loop, Namespaces namespaces) {
        IoCommands commands = io.get(loop);
        return commands != null ? commands : openIo(loop, namespaces);
    }

    private IoCommands openIo(EventLoop loop, Namespaces namespaces) {
        var commands = new IoCommands(namespaces, this);
        io.put(loop, commands);
        association.ioLifetime().onEnd(() -> loop.execute(commands::dropWaiting));
        return commands;
    }

    void writesTo(StoredNamespace namespace) {
        if (!written.contains(namespace.nsid)) {
            written.add(namespace.nsid);
        }
    }

    void namespaceChanged(int nsid) {
        logs.namespaceChanged(nsid);
        association.raise(Notice.NAMESPACES_CHANGED);
    }

    @Override
    public void shutDown() throws IOException {
        Namespaces namespaces = subsystem.role.serving();
        if (namespaces == null) {
            return;
        }
        IOException failure = null;
        for (int nsid : written) {
            association.lifetime().check();
            StoredNamespace namespace = namespaces.get(nsid);
            try {
                if (namespace != null) {
                    association.lifetime().await(namespace.image.flush());
                }
            } catch (IOException e) {
                failure = e;
            }
        }
        if (failure != null) {
            throw failure;
        }
    }

    @Override
    public void closed() {
        subsystem.controllers.remove(this);
    }
}
