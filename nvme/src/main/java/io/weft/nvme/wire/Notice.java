package io.weft.nvme.wire;

import java.util.Arrays;
import java.util.Collection;
import java.util.Optional;

/// The asynchronous events of type Notice that Weft raises or follows. Each says that a log page has changed, and
/// stays masked until the host reads that page.
public enum Notice {
    NAMESPACES_CHANGED(0x00, GetLogPage.CHANGED_NAMESPACES, 8),
    ASYMMETRIC_ACCESS_CHANGED(0x03, GetLogPage.ASYMMETRIC_ACCESS, 11),
    DISCOVERY_LOG_CHANGED(0xf0, GetLogPage.DISCOVERY, 31),
    HOST_DISCOVERY_LOG_CHANGED(0xf1, GetLogPage.HOST_DISCOVERY, 30);

    private static final int TYPE_NOTICE = 2;
    private static final int TYPE_AND_INFORMATION = 0xff07;

    private final int information;
    private final int logPage;
    private final int bit;

    Notice(int information, int logPage, int bit) {
        this.information = information;
        this.logPage = logPage;
        this.bit = bit;
    }

    /// The notice in the result of an Asynchronous Event Request, unless it is some other event.
    public static Optional<Notice> inResult(int dword0) {
        return Arrays.stream(values())
                .filter(notice -> ((notice.result() ^ dword0) & TYPE_AND_INFORMATION) == 0)
                .findAny();
    }

    /// The value of OAES, or of the Asynchronous Event Configuration feature, for these notices.
    public static int mask(Collection<Notice> notices) {
        return notices.stream().mapToInt(notice -> 1 << notice.bit).reduce(0, (a, b) -> a | b);
    }

    public boolean isIn(int mask) {
        return (mask & (1 << bit)) != 0;
    }

    public int logPage() {
        return logPage;
    }

    public int result() {
        return TYPE_NOTICE | information << 8 | logPage << 16;
    }
}
