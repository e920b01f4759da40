package io.weft.nvme.wire;

import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.IntStream;

/// The Reservation Report command and its extended data structure, the one with 128-bit host identifiers.
public record ReservationReport(
        long generation, Optional<ReservationType> type, boolean persistent, List<Registrant> registrants) {
    private static final int GENERATION = 0;
    private static final int TYPE = 4;
    private static final int COUNT = 5;
    private static final int PERSISTENT = 9;
    private static final int HEADER_BYTES = 64;

    private static final int CONTROLLER_ID = 0;
    private static final int HOLDS = 2;
    private static final int KEY = 8;
    private static final int HOST_ID = 16;
    private static final int REGISTRANT_BYTES = 64;

    private static final int EXTENDED = 1;

    /// A registered host.
    public record Registrant(UUID hostId, long key, boolean holder) {}

    public static int lengthFor(int registrants) {
        return HEADER_BYTES + registrants * REGISTRANT_BYTES;
    }

    public static Command command(int length) {
        return Command.of(Opcode.Io.RESERVATION_REPORT)
                .dword(10, length / Integer.BYTES - 1)
                .dword(11, EXTENDED);
    }

    public static boolean asksForExtended(Command command) {
        return (command.dword(11) & EXTENDED) != 0;
    }

    /// How many registrants the controller has, which may be more than `bytes` holds.
    public static int countIn(byte[] bytes) {
        return Fields.wrap(bytes, HEADER_BYTES, "a reservation report").u16(COUNT);
    }

    public static ReservationReport parse(byte[] bytes) {
        int count = countIn(bytes);
        Fields report = Fields.wrap(bytes, lengthFor(count), "a reservation report");
        List<Registrant> registrants = IntStream.range(0, count)
                .map(ReservationReport::lengthFor)
                .mapToObj(at -> new Registrant(
                        report.uuid(at + HOST_ID), report.u64(at + KEY), (report.u8(at + HOLDS) & 1) != 0))
                .toList();
        return new ReservationReport(
                report.u32(GENERATION), ReservationType.of(report.u8(TYPE)), report.u8(PERSISTENT) != 0, registrants);
    }

    public byte[] bytes() {
        Fields report = Fields.allocate(lengthFor(registrants.size()))
                .u32(GENERATION, generation)
                .u8(TYPE, type.map(ReservationType::code).orElse(0))
                .u16(COUNT, registrants.size())
                .u8(PERSISTENT, persistent ? 1 : 0);
        for (int i = 0; i < registrants.size(); i++) {
            Registrant registrant = registrants.get(i);
            int at = lengthFor(i);
            report.u16(at + CONTROLLER_ID, Connect.ANY_CONTROLLER)
                    .u8(at + HOLDS, registrant.holder ? 1 : 0)
                    .u64(at + KEY, registrant.key)
                    .uuid(at + HOST_ID, registrant.hostId);
        }
        return report.array();
    }
}
