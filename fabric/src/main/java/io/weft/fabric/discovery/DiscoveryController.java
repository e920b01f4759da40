package io.weft.fabric.discovery;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.SupportedLogs;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandEffects;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode.Admin;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.net.InetAddress;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/// One host's discovery controller: turns commands into questions to a [Directory] (TP 8010, 3.1.2.3).
public final class DiscoveryController implements ControllerLogic {
    private static final int FEATURE_EFFECTS = 0x12;
    private static final int FEATURE_EFFECTS_BYTES = 1024;
    private static final int SUPPORTED = 1;
    private static final int CONTROLLER_SCOPE = 1 << 21;
    private static final Set<Integer> OPCODES = Set.of(
            Admin.GET_LOG_PAGE,
            Admin.IDENTIFY,
            Admin.ABORT,
            Admin.SET_FEATURES,
            Admin.GET_FEATURES,
            Admin.ASYNC_EVENT_REQUEST,
            Admin.KEEP_ALIVE,
            Dim.OPCODE);

    /// DCTYPE.
    public enum Type {
        DDC(1),
        CDC(2);

        private final int code;

        Type(int code) {
            this.code = code;
        }
    }

    private final Type type;
    private final Nqn nqn;
    private final Association association;
    private final Directory directory;

    /// Makes the controller of one association.
    ///
    /// @param nqn the discovery subsystem's unique name
    public DiscoveryController(Type type, Nqn nqn, Association association, Directory directory) {
        this.type = type;
        this.nqn = nqn;
        this.association = association;
        this.directory = directory;
    }

    @Override
    public void identify(IdentifyController identity) {
        identity.names(nqn, "Weft " + type, "%08X".formatted(nqn.value().hashCode()), "1")
                .set(Field.DISCOVERY_CONTROLLER_TYPE, type.code)
                .set(Field.NOTICES, Notice.mask(List.of(LogKind.SUBSYSTEMS.notice(), LogKind.HOSTS.notice())))
                // Without these, Linux refuses a second controller of a subsystem that has a unique name.
                .set(Flag.MULTIPLE_CONTROLLERS, Flag.MULTIPLE_PORTS)
                .set(Flag.COMMAND_EFFECTS_LOG);
    }

    @Override
    public byte[] logPage(GetLogPage request) throws StatusException {
        return switch (request.page()) {
            case GetLogPage.DISCOVERY -> discoveryLog(LogKind.SUBSYSTEMS, request);
            case GetLogPage.HOST_DISCOVERY -> discoveryLog(LogKind.HOSTS, request);
            case GetLogPage.SUPPORTED_LOG_PAGES -> request.slice(supportedLogs());
            case GetLogPage.COMMAND_EFFECTS -> request.slice(commandEffects());
            case FEATURE_EFFECTS -> request.slice(featureEffects());
            default -> throw new StatusException(Status.INVALID_LOG_PAGE, "a discovery controller has no such page");
        };
    }

    private byte[] discoveryLog(LogKind kind, GetLogPage request) throws StatusException {
        var asked = new HashSet<LogOption>(kind.options(request.specific()));
        asked.retainAll(directory.options(kind));
        DiscoveryLog log = directory.log(kind, asked);
        long offset = request.offset();
        boolean within = request.byIndex()
                ? offset <= log.entries().size()
                : offset <= log.length() && offset % Integer.BYTES == 0;
        if (offset < 0 || !within) {
            throw new StatusException(Status.INVALID_FIELD, "the offset is not within the log");
        }
        return log.encode(request.byIndex() ? log.offsetOf((int) offset) : (int) offset, (int) request.length());
    }

    private byte[] supportedLogs() {
        return SupportedLogs.encode(
                Map.of(
                        LogKind.SUBSYSTEMS, directory.options(LogKind.SUBSYSTEMS),
                        LogKind.HOSTS, directory.options(LogKind.HOSTS)),
                GetLogPage.SUPPORTED_LOG_PAGES,
                GetLogPage.COMMAND_EFFECTS,
                FEATURE_EFFECTS);
    }

    private byte[] commandEffects() {
        var log = new CommandEffects();
        OPCODES.forEach(opcode -> log.admin(0, opcode));
        directory.opcodes().forEach(opcode -> log.admin(0, opcode));
        return log.bytes();
    }

    private static byte[] featureEffects() {
        return Fields.allocate(FEATURE_EFFECTS_BYTES)
                .u32(Feature.ASYNC_EVENT_CONFIGURATION * Integer.BYTES, SUPPORTED | CONTROLLER_SCOPE)
                .u32(Feature.KEEP_ALIVE_TIMER * Integer.BYTES, SUPPORTED | CONTROLLER_SCOPE)
                .array();
    }

    @Override
    public Reply admin(Command command, byte[] data) throws IOException {
        if (command.opcode() == Dim.OPCODE) {
            directory.manage(Dim.decode(
                    command.dword(10),
                    data,
                    InetAddress.ofLiteral(association.remote().host())));
            return Reply.EMPTY;
        }
        if (directory.opcodes().contains(command.opcode())) {
            return directory.execute(command, data);
        }
        // The core has answered for every Identify structure and feature that a discovery controller has.
        throw new StatusException(
                OPCODES.contains(command.opcode()) ? Status.INVALID_FIELD : Status.INVALID_OPCODE,
                "a discovery controller does not do this " + command);
    }

    @Override
    public void closed() {
        directory.closed();
    }
}
