package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.discovery.DiscoveryLog.Header;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.StatusException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.Optional;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Reads one generation of a log that takes several commands and may change between them (TP 8010, 5.16.1.23).
record LogReader(Pages pages, int maxTransferBytes, LogKind kind, Set<LogOption> options) {
    static final int ATTEMPTS = 10;
    private static final Logger LOG = LoggerFactory.getLogger(LogReader.class);

    /// Runs one Get Log Page command.
    interface Pages {
        byte[] get(GetLogPage request) throws IOException;
    }

    DiscoveryLog read() throws IOException {
        for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
            try {
                Optional<DiscoveryLog> log = attempt();
                if (log.isPresent()) {
                    return log.get();
                }
            } catch (StatusException e) {
                if (!e.status().is(DiscoveryStatus.RESTART)) {
                    throw e;
                }
            } catch (BadInputException e) {
                if (kind != LogKind.SUBSYSTEMS || !options.contains(LogOption.EXTENDED)) {
                    throw e;
                }
                // One wrong length hides where the next entries begin. Basic entries all have the same.
                var basic = EnumSet.copyOf(options);
                basic.remove(LogOption.EXTENDED);
                return new LogReader(pages, maxTransferBytes, kind, basic).read();
            }
        }
        throw new StatusException(DiscoveryStatus.RESTART, "the log changed during each of " + ATTEMPTS + " reads");
    }

    /// Only the first command unmasks the log's event. A change after it then either shows in the counter or
    /// raises a new event, in whichever order the controller reads the log and unmasks.
    private Optional<DiscoveryLog> attempt() throws IOException {
        byte[] first = get(0, DiscoveryLog.HEADER_BYTES, false);
        Header header = Header.decode(kind, first);
        var log = new ByteArrayOutputStream();
        log.writeBytes(first);
        boolean changed = false;
        try {
            while (log.size() < header.length()) {
                log.writeBytes(get(log.size(), Math.min(header.length() - log.size(), maxTransferBytes), true));
            }
        } catch (StatusException e) {
            // A log that has shrunk refuses an offset that was good a moment ago.
            changed = hasChangedSince(header);
            if (!changed) {
                throw e;
            }
        }
        return changed || hasChangedSince(header) ? Optional.empty() : Optional.of(decode(log.toByteArray()));
    }

    private DiscoveryLog decode(byte[] bytes) {
        var faults = new ArrayList<BadInputException>();
        DiscoveryLog log = DiscoveryLog.decode(kind, bytes, faults::add);
        if (!faults.isEmpty()) {
            LOG.warn(
                    "leaving out {} of a discovery log's entries: {}",
                    faults.size(),
                    faults.getFirst().getMessage());
        }
        return log;
    }

    private boolean hasChangedSince(Header header) throws IOException {
        return !Header.decode(kind, get(0, DiscoveryLog.HEADER_BYTES, true)).equals(header);
    }

    private byte[] get(int offset, int length, boolean retainEvent) throws IOException {
        int wholeDwords = Math.ceilDiv(length, Integer.BYTES) * Integer.BYTES;
        return pages.get(new GetLogPage(kind.id(), 0, kind.bits(options), retainEvent, false, offset, wholeDwords));
    }
}
