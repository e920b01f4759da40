package io.weft.fabric.target;

import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandEffects;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.Opcode.Admin;
import io.weft.nvme.wire.Opcode.Io;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.HostAccess;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;

/// One I/O controller's log pages.
final class LogPages {
    private static final List<Integer> PAGES = List.of(
            GetLogPage.SUPPORTED_LOG_PAGES,
            GetLogPage.ERROR_INFORMATION,
            GetLogPage.HEALTH,
            GetLogPage.FIRMWARE_SLOTS,
            GetLogPage.CHANGED_NAMESPACES,
            GetLogPage.COMMAND_EFFECTS,
            GetLogPage.ASYMMETRIC_ACCESS,
            GetLogPage.CROSS_CONTROLLER_RESET);

    private static final int SUPPORTED_PAGES_BYTES = 1024;
    private static final int FIRMWARE_LOG_BYTES = 512;
    private static final int ACTIVE_SLOT = 0;
    private static final int FIRST_SLOT = 8;
    private static final int SLOT_BYTES = 8;

    private final StorageSubsystem subsystem;
    private final StorageController controller;
    private final SortedSet<Integer> changedNamespaces = new TreeSet<>();

    LogPages(StorageSubsystem subsystem, StorageController controller) {
        this.subsystem = subsystem;
        this.controller = controller;
    }

    /// The page from its start, up to where only zeros follow.
    byte[] read(GetLogPage request) throws StatusException {
        return switch (request.page()) {
            case GetLogPage.SUPPORTED_LOG_PAGES -> supportedPages();
            // No error is kept, and every reset is over by the time that its command completes.
            case GetLogPage.ERROR_INFORMATION, GetLogPage.CROSS_CONTROLLER_RESET -> new byte[0];
            case GetLogPage.HEALTH -> new HealthLog(subsystem.role.inventory().unsafeShutdowns()).bytes();
            case GetLogPage.FIRMWARE_SLOTS ->
                Fields.allocate(FIRMWARE_LOG_BYTES)
                        .u8(ACTIVE_SLOT, 1)
                        .blankPadded(FIRST_SLOT, SLOT_BYTES, StorageController.FIRMWARE)
                        .array();
            case GetLogPage.CHANGED_NAMESPACES -> changedNamespaces(request.retainEvent());
            case GetLogPage.COMMAND_EFFECTS -> effects();
            case GetLogPage.ASYMMETRIC_ACCESS -> access((request.specific() & AsymmetricAccessLog.GROUPS_ONLY) != 0);
            default -> throw new StatusException(Status.INVALID_LOG_PAGE, "no such page");
        };
    }

    private static byte[] supportedPages() {
        Fields page = Fields.allocate(SUPPORTED_PAGES_BYTES);
        PAGES.forEach(id -> page.u32(id * Integer.BYTES, 1));
        return page.array();
    }

    synchronized void namespaceChanged(int nsid) {
        if (changedNamespaces.size() <= Identify.NAMESPACES_PER_LIST) {
            changedNamespaces.add(nsid);
        }
    }

    private synchronized byte[] changedNamespaces(boolean retain) {
        boolean overflowed = changedNamespaces.size() > Identify.NAMESPACES_PER_LIST;
        byte[] list =
                Identify.namespaceList(overflowed ? List.of(Command.ALL_NAMESPACES) : List.copyOf(changedNamespaces));
        if (!retain) {
            changedNamespaces.clear();
        }
        return list;
    }

    private byte[] effects() {
        var effects = new CommandEffects()
                .admin(0, Admin.GET_LOG_PAGE, Admin.IDENTIFY, Admin.ABORT, Admin.SET_FEATURES, Admin.GET_FEATURES)
                .admin(0, Admin.ASYNC_EVENT_REQUEST, Admin.KEEP_ALIVE, Admin.CROSS_CONTROLLER_RESET)
                .admin(0, HostAccess.GET_HOSTS)
                .io(0, Io.READ, Io.FLUSH)
                .io(0, Io.RESERVATION_REGISTER, Io.RESERVATION_REPORT, Io.RESERVATION_ACQUIRE, Io.RESERVATION_RELEASE)
                .io(CommandEffects.CHANGES_DATA, Io.WRITE, Io.WRITE_ZEROES, Io.DATASET_MANAGEMENT);
        if (controller.viewer.manager()) {
            effects.admin(CommandEffects.CHANGES_INVENTORY, HostAccess.SET_HOSTS, HostAccess.RESTRICT);
        }
        if (controller.mayManage()) {
            effects.admin(CommandEffects.CHANGES_INVENTORY, Admin.NAMESPACE_MANAGEMENT, Admin.NAMESPACE_ATTACHMENT)
                    .admin(CommandEffects.CHANGES_NAMESPACE, NamespaceManagement.WEFT_RESIZE)
                    .admin(CommandEffects.CHANGES_INVENTORY, SnapshotGroup.OPCODE);
        }
        return effects.bytes();
    }

    private byte[] access(boolean groupsOnly) {
        List<Integer> members = subsystem.role.inventory().records().stream()
                .filter(record -> record.attached() && !groupsOnly && controller.sees(record))
                .map(NamespaceRecord::nsid)
                .toList();
        PortStates states = subsystem.controllers.portStates;
        var group = new AsymmetricAccessLog.Group(PortStates.GROUP, subsystem.accessState(controller.port), members);
        return new AsymmetricAccessLog(states.changeCount(), List.of(group)).bytes();
    }
}
