package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToIntFunction;

/// A Discovery Information Management command: its task and its data (TP 8010, 5.NEW1 and Figure NEW.10).
///
/// Any command can be built and encoded. [#decode] applies every rule that needs no knowledge of what is registered
/// or of who is connected; the rest are the controller's.
///
/// @param entries for an update, the entry to replace and then its replacement
public record Dim(
        Task task,
        Entity entity,
        EntryFormat format,
        EntryKey.Type keyType,
        boolean portLocal,
        List<DiscoveryEntry> entries) {
    public static final int OPCODE = 0x21;

    private static final int TAS_MASK = 0xf;
    private static final int TDL = 0;
    private static final int NUMENT = 8;
    private static final int ENTFMT = 16;
    private static final int ETYPE = 18;
    private static final int PORTLCL = 20;
    private static final int EKTYPE = 22;
    private static final int EID = 24;
    private static final int ENAME = 280;
    private static final int EVER = 536;
    private static final int HEADER_BYTES = 1024;

    /// TAS.
    public enum Task {
        REGISTER(0),
        DEREGISTER(1),
        UPDATE(2);

        private final int code;

        Task(int code) {
            this.code = code;
        }
    }

    public Dim {
        entries = List.copyOf(entries);
    }

    public static Dim register(Entity entity, List<DiscoveryEntry> entries) {
        return of(Task.REGISTER, entity, entries);
    }

    public static Dim deregister(Entity entity, List<DiscoveryEntry> entries) {
        return of(Task.DEREGISTER, entity, entries);
    }

    public static Dim update(Entity entity, DiscoveryEntry existing, DiscoveryEntry replacement) {
        return of(Task.UPDATE, entity, List.of(existing, replacement));
    }

    private static Dim of(Task task, Entity entity, List<DiscoveryEntry> entries) {
        return new Dim(task, entity, EntryFormat.EXTENDED, EntryKey.Type.ADDRESS, false, entries);
    }

    Dim withEntries(List<DiscoveryEntry> others) {
        return new Dim(task, entity, format, keyType, portLocal, others);
    }

    public int dword10() {
        return task.code;
    }

    /// The command's data.
    public byte[] encode() {
        int length = HEADER_BYTES + entries.stream().mapToInt(format::length).sum();
        Fields out = Fields.allocate(length)
                .u32(TDL, length)
                .u64(NUMENT, entries.size())
                .u16(ENTFMT, codeOf(format))
                .u16(ETYPE, entity.type().code)
                .u8(PORTLCL, portLocal ? 1 : 0)
                .u16(EKTYPE, keyType.code)
                .nqn(EID, entity.id())
                .blankPadded(ENAME, Entity.NAME_BYTES, entity.name())
                .blankPadded(EVER, Entity.VERSION_BYTES, entity.version());
        int at = HEADER_BYTES;
        for (DiscoveryEntry entry : entries) {
            format.write(entry, out, at);
            at += format.length(entry);
        }
        return out.array();
    }

    /// Reads and checks a command. An entry without an address is given the sender's, and NCC, which is the CDC's
    /// to say, is cleared.
    ///
    /// @throws StatusException with the status that the command must fail with
    public static Dim decode(int dword10, byte[] data, InetAddress sender) throws StatusException {
        Dim sent;
        try {
            sent = parse(dword10, data);
        } catch (BadInputException e) {
            throw new StatusException(Status.INVALID_FIELD, String.valueOf(e.getMessage()));
        }
        DimRules.check(sent);
        List<DiscoveryEntry> entries = sent.entries.stream()
                .map(entry -> entry.address().address().isEmpty()
                        ? entry.withAddress(entry.address().at(sender))
                        : entry)
                .map(entry -> entry.withFlag(DiscoveryEntry.NOT_CONNECTED, false))
                .toList();
        return sent.withEntries(entries);
    }

    private static Dim parse(int dword10, byte[] data) {
        Task task = named(Task.values(), each -> each.code, dword10 & TAS_MASK, "task");
        Fields in = Fields.wrap(data, HEADER_BYTES, "the DIM data");
        if (in.u32(TDL) < HEADER_BYTES || in.u32(TDL) > data.length) {
            throw new BadInputException("the DIM data claims " + in.u32(TDL) + " bytes and has " + data.length);
        }
        int end = (int) in.u32(TDL);
        var entity = new Entity(
                named(Entity.Type.values(), each -> each.code, in.u16(ETYPE), "entity type"),
                in.nqn(EID),
                in.text(ENAME, Entity.NAME_BYTES),
                in.text(EVER, Entity.VERSION_BYTES));
        EntryFormat format = named(EntryFormat.values(), Dim::codeOf, in.u16(ENTFMT), "entry format");
        EntryKey.Type keyType = named(EntryKey.Type.values(), each -> each.code, in.u16(EKTYPE), "entry key type");
        if (in.u8(PORTLCL) > 1) {
            throw new BadInputException("Port Local is neither 0 nor 1");
        }
        var entries = new ArrayList<DiscoveryEntry>();
        for (int at = HEADER_BYTES; at < end; at += format.length(in, at, end)) {
            entries.add(format.read(in, at, end));
        }
        if (entries.size() != in.u64(NUMENT)) {
            throw new BadInputException("the DIM data claims %s entries and has %d"
                    .formatted(Long.toUnsignedString(in.u64(NUMENT)), entries.size()));
        }
        return new Dim(task, entity, format, keyType, in.u8(PORTLCL) == 1, entries);
    }

    private static int codeOf(EntryFormat format) {
        return format == EntryFormat.BASIC ? 1 : 2;
    }

    private static <T> T named(T[] values, ToIntFunction<T> codeOf, int code, String field) {
        return Arrays.stream(values)
                .filter(value -> codeOf.applyAsInt(value) == code)
                .findAny()
                .orElseThrow(() -> new BadInputException("%s %Xh is reserved".formatted(field, code)));
    }
}
