package io.weft.nvme.wire;

import java.util.List;
import java.util.stream.IntStream;

/// What a host needs of Flexible Data Placement: whether a namespace has the directive enabled, which placement
/// identifiers it has, and the fields of a Write that name one.
///
/// In the first reclaim group, a placement identifier is the number of its placement handle.
public final class DataPlacement {
    /// The Return Parameters of the Identify directive.
    public static final int DIRECTIVES_BYTES = 4096;

    private static final int DIRECTIVE_TYPE = 2;
    private static final int RETURN_PARAMETERS = 1;
    private static final int DIRECTIVES_ENABLED = 32;

    private static final int WRITE_TYPE_SHIFT = 20;
    private static final int WRITE_IDENTIFIER_SHIFT = 16;

    /// The Reclaim Unit Handle Status (ECN 123, figure 563).
    private static final int HANDLE_STATUS = 1;

    private static final int COUNT = 14;
    private static final int HEADER_BYTES = 16;
    private static final int DESCRIPTOR_BYTES = 32;

    private DataPlacement() {}

    public static Command directivesCommand() {
        return Command.of(Opcode.Admin.DIRECTIVE_RECEIVE)
                .dword(10, DIRECTIVES_BYTES / Integer.BYTES - 1)
                .dword(11, RETURN_PARAMETERS);
    }

    public static boolean isEnabledIn(byte[] directives) {
        return (Fields.wrap(directives, DIRECTIVES_BYTES, "the directives").u8(DIRECTIVES_ENABLED)
                        & 1 << DIRECTIVE_TYPE)
                != 0;
    }

    public static int statusLengthFor(int descriptors) {
        return HEADER_BYTES + descriptors * DESCRIPTOR_BYTES;
    }

    public static Command statusCommand(int length) {
        return Command.of(Opcode.Io.MANAGEMENT_RECEIVE).dword(10, HANDLE_STATUS).dword(11, length / Integer.BYTES - 1);
    }

    /// How many descriptors the controller has, which may be more than `status` holds.
    public static int countIn(byte[] status) {
        return Fields.wrap(status, HEADER_BYTES, "the reclaim unit handle status")
                .u16(COUNT);
    }

    /// Those that fit in `status`.
    public static List<Integer> identifiersIn(byte[] status) {
        int count = Math.min(countIn(status), (status.length - HEADER_BYTES) / DESCRIPTOR_BYTES);
        Fields fields = Fields.wrap(status, statusLengthFor(count), "the reclaim unit handle status");
        return IntStream.range(0, count)
                .mapToObj(index -> fields.u16(statusLengthFor(index)))
                .toList();
    }

    /// Sets DTYPE and DSPEC of a Write.
    public static void place(Command write, int identifier) {
        write.dword(12, write.dword(12) | DIRECTIVE_TYPE << WRITE_TYPE_SHIFT)
                .dword(13, identifier << WRITE_IDENTIFIER_SHIFT);
    }
}
