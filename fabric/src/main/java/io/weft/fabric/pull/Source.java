package io.weft.fabric.pull;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import java.io.IOException;
import java.net.InetAddress;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One discovery controller that a CDC reads. Each read replaces all that the one before it found (TP 8010,
/// 8.NEW.2.2).
final class Source implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Source.class);

    /// How often a DDC that asked to be read, and never has been, is tried.
    private static final int FIRST_CONTACT_ATTEMPTS = 5;

    private final Endpoint endpoint;
    private final PulledRecords records;
    private final Consumer<Source> finished;
    private final DiscoveryWatcher watcher;
    private volatile boolean leaving;
    private volatile boolean empty;
    private boolean established;
    private int failures;

    /// Starts to read.
    ///
    /// @param established whether to keep trying however long the first read takes
    /// @param leaving whether the DDC has asked for deregistration
    /// @param finished told when there is no more reason to read this source
    Source(
            Endpoint endpoint,
            ConnectOptions options,
            PulledRecords records,
            boolean established,
            boolean leaving,
            Consumer<Source> finished) {
        this.endpoint = endpoint;
        this.records = records;
        this.established = established;
        this.leaving = leaving;
        this.finished = finished;
        watcher =
                DiscoveryWatcher.start(endpoint, () -> options, Set.of(LogOption.ALL, LogOption.EXTENDED), new Reads());
    }

    Endpoint endpoint() {
        return endpoint;
    }

    /// The DDC has asked again. Anyone on its network could have, so even a deregistration only makes the CDC
    /// look: what the DDC's log says decides.
    void readAgain(boolean deregistering) {
        leaving = deregistering;
        if (deregistering && empty) {
            Thread.startVirtualThread(() -> finished.accept(this));
        } else {
            watcher.refresh();
        }
    }

    /// A discovery controller's entries for its own ports would only lead hosts around the zoning.
    private List<DiscoveryEntry> registrable(List<DiscoveryEntry> log) {
        return log.stream()
                .filter(entry -> entry.isNvmSubsystem() || entry.subsystemType() == DiscoveryEntry.REFERRAL)
                .filter(entry -> isUsable(entry.address()))
                .map(entry -> entry.withFlag(DiscoveryEntry.NOT_CONNECTED, false))
                .toList();
    }

    private boolean isUsable(TransportAddress address) {
        boolean usable = !address.isIp()
                || (address.port().isPresent()
                        && !address.ip().map(InetAddress::isAnyLocalAddress).orElse(true));
        if (!usable) {
            LOG.warn("{} lists {}, which no host could connect to; leaving it out", endpoint, address);
        }
        return usable;
    }

    @Override
    public void close() {
        watcher.close();
    }

    private final class Reads implements DiscoveryWatcher.Listener {
        /// A CDC that read its own log would keep every entry alive for ever.
        @Override
        public void connected(DiscoveryClient client) throws IOException {
            Controller controller = client.controller();
            if (controller
                    .identity()
                    .subsystem()
                    .equals(controller.options().host().nqn())) {
                throw new IOException("it is this CDC itself");
            }
        }

        @Override
        public void changed(List<DiscoveryEntry> log) throws IOException {
            List<DiscoveryEntry> entries = registrable(log);
            if (entries.isEmpty() && !leaving) {
                LOG.info("{} lists no subsystem; if it has some, let it show them to this CDC's NQN", endpoint);
            }
            records.replace(endpoint, entries);
            records.connected(endpoint, true);
            established = true;
            empty = entries.isEmpty();
            if (leaving && empty) {
                finished.accept(Source.this);
            }
        }

        @Override
        public void lost(IOException cause) {
            records.connected(endpoint, false);
            if (!established && ++failures >= FIRST_CONTACT_ATTEMPTS) {
                finished.accept(Source.this);
            }
        }
    }
}
