package io.weft.fabric.ddc;

import io.weft.fabric.pull.Kickstarter;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Asks a CDC to pull, and asks again whenever that CDC is not connected.
final class KickstartRegistration implements Registration {
    private static final Logger LOG = LoggerFactory.getLogger(KickstartRegistration.class);
    private static final Duration RETRY = Duration.ofSeconds(5);
    private static final Duration DEREGISTRATION_TIME = Duration.ofSeconds(5);
    private static final Duration POLL = Duration.ofMillis(20);

    private final Ddc ddc;
    private final Kickstarter kickstarter;
    private final Ledger ledger;
    private final Thread thread = Thread.ofVirtual().name("kickstart").unstarted(this::run);
    private volatile @Nullable Nqn puller;

    /// Trusts the CDC of the last run at once. It reconnects by itself, and would take a log filtered to nothing
    /// to mean that the subsystem is gone.
    KickstartRegistration(Ddc ddc, Kickstarter kickstarter, Ledger ledger) throws IOException {
        this.ddc = ddc;
        this.kickstarter = kickstarter;
        this.ledger = ledger;
        ledger.puller(kickstarter.cdc()).ifPresent(this::trust);
    }

    @Override
    public void start() {
        thread.start();
    }

    private void run() {
        String lastFailure = "";
        boolean accepted = false;
        try {
            while (true) {
                try {
                    if (isPulled()) {
                        accepted = false;
                        lastFailure = "";
                    } else {
                        register();
                        if (accepted) {
                            throw new IOException("it accepts, but does not connect; read its log for the reason");
                        }
                        accepted = true;
                    }
                } catch (IOException | BadInputException e) {
                    if (!Thread.currentThread().isInterrupted()
                            && !Futures.reason(e).equals(lastFailure)) {
                        lastFailure = Futures.reason(e);
                        LOG.warn("the kickstart to {} failed and will be retried: {}", kickstarter.cdc(), lastFailure);
                    }
                }
                Thread.sleep(RETRY);
            }
        } catch (InterruptedException _) {
            // Stopped.
        }
    }

    private void register() throws IOException {
        Nqn cdc = ask(false);
        if (!cdc.equals(puller)) {
            ledger.setPuller(kickstarter.cdc(), cdc);
            trust(cdc);
            LOG.info("{} will pull as {}", kickstarter.cdc(), cdc);
        }
    }

    /// Names one port, since each gives the whole log: the one on the route to the CDC if there is one.
    private Nqn ask(boolean deregistering) throws IOException {
        InetAddress local = Ports.localAddressTowards(kickstarter.cdc());
        List<TransportAddress> ports =
                ddc.ports(local).stream().map(DiscoveryEntry::address).toList();
        TransportAddress nearest = ports.stream()
                .filter(port -> port.type() == TransportAddress.TCP && port.ip().equals(Optional.of(local)))
                .findFirst()
                .orElse(ports.getFirst());
        return kickstarter.ask(List.of(nearest), deregistering ? 0 : ports.size());
    }

    private void trust(Nqn cdc) {
        Nqn previous = puller;
        puller = cdc;
        ddc.trust(cdc);
        if (previous != null) {
            ddc.distrust(previous);
        }
    }

    private boolean isPulled() {
        Nqn cdc = puller;
        return cdc != null && ddc.isConnected(cdc);
    }

    @Override
    public void stop() {
        thread.interrupt();
        try {
            if (thread.isAlive()) {
                thread.join();
            }
        } catch (InterruptedException _) {
            Thread.currentThread().interrupt();
        }
    }

    /// The CDC deregisters by reading the withdrawn log, so the DDC stays until the CDC has left.
    @Override
    public void deregister() throws IOException {
        ask(true);
        try {
            for (long left = DEREGISTRATION_TIME.dividedBy(POLL); left > 0 && isPulled(); left--) {
                Thread.sleep(POLL);
            }
        } catch (InterruptedException _) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        }
    }
}
