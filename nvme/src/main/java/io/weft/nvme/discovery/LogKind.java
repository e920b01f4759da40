package io.weft.nvme.discovery;

import io.weft.nvme.wire.Notice;
import java.util.EnumSet;
import java.util.Set;

/// The two discovery log pages.
public enum LogKind {
    /// The Discovery log page.
    SUBSYSTEMS(Notice.DISCOVERY_LOG_CHANGED),
    /// The Host Discovery log page, whose entries are always extended and which knows only [LogOption#ALL].
    HOSTS(Notice.HOST_DISCOVERY_LOG_CHANGED);

    private final Notice notice;

    LogKind(Notice notice) {
        this.notice = notice;
    }

    /// The Log Page Identifier.
    public int id() {
        return notice.logPage();
    }

    /// The event that says that this log has changed.
    public Notice notice() {
        return notice;
    }

    /// The options as bits, which are the same in a request's Log Specific Field, in the log's own flags and in
    /// the Supported Log Pages log.
    public int bits(Set<LogOption> options) {
        return options.stream().mapToInt(this::bit).sum();
    }

    /// The reverse of [#bits], which ignores reserved bits.
    public Set<LogOption> options(int bits) {
        var options = EnumSet.allOf(LogOption.class);
        options.removeIf(option -> (bits & bit(option)) == 0);
        return options;
    }

    private int bit(LogOption option) {
        if (this == HOSTS) {
            return option == LogOption.ALL ? 1 : 0;
        }
        return switch (option) {
            case EXTENDED -> 1;
            case PORT_LOCAL -> 1 << 1;
            case ALL -> 1 << 2;
        };
    }
}
