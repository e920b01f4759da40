package io.weft.nvme.discovery;

import io.weft.nvme.wire.Fields;
import java.util.Map;
import java.util.Set;

/// The Supported Log Pages log of a discovery controller: one dword for each page (TP 8010, Figures NEW.1 and NEW.4).
public final class SupportedLogs {
    static final int BYTES = 1024;

    private static final int SUPPORTED = 1;
    private static final int INDEX_OFFSET = 1 << 1;
    private static final int SPECIFIC_SHIFT = 16;

    private SupportedLogs() {}

    /// Lists the discovery logs, which take index offsets, and other pages, which do not.
    public static byte[] encode(Map<LogKind, Set<LogOption>> logs, int... otherPages) {
        var out = Fields.allocate(BYTES);
        for (int page : otherPages) {
            out.u32(page * Integer.BYTES, SUPPORTED);
        }
        logs.forEach((kind, options) ->
                out.u32(kind.id() * Integer.BYTES, SUPPORTED | INDEX_OFFSET | kind.bits(options) << SPECIFIC_SHIFT));
        return out.array();
    }

    static Set<LogOption> options(byte[] log, LogKind kind) {
        long entry = Fields.wrap(log, BYTES, "Supported Log Pages").u32(kind.id() * Integer.BYTES);
        return (entry & SUPPORTED) == 0 ? Set.of() : kind.options((int) (entry >>> SPECIFIC_SHIFT));
    }
}
