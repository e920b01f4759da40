package io.weft.fabric.ddc;

import io.weft.fabric.pull.Kickstarter;
import io.weft.fabric.pull.Mdns;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.ConnectOptions;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// All of a target's dealings with CDCs. Make it before [Ddc#publish], so that a CDC is known from its first read,
/// and close it before the server.
public final class Registrations implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Registrations.class);

    private final Ddc ddc;
    private final RegistrationOptions options;
    private final Ledger ledger;
    private final List<Registration> registrations = new ArrayList<>();
    private @Nullable Mdns mdns;
    private boolean started;

    public Registrations(Ddc ddc, RegistrationOptions options, Path stateDirectory) throws IOException {
        this.ddc = ddc;
        this.options = options;
        ledger = new Ledger(stateDirectory);
        var connection = ConnectOptions.of(HostIdentity.of(ddc.subsystem()), options.tls())
                .asDiscoveryController();
        options.pullers().forEach(ddc::trust);
        options.push().forEach(cdc -> registrations.add(new PushRegistration(ddc, cdc, connection, ledger)));
        try {
            for (Endpoint cdc : options.kickstart()) {
                registrations.add(new KickstartRegistration(ddc, new Kickstarter(cdc, connection), ledger));
            }
        } catch (IOException e) {
            ledger.close();
            throw e;
        }
    }

    /// Starts to register, in the background: a CDC that is away does not hold the target up.
    ///
    /// @param announced the port to name in mDNS
    public void start(Endpoint announced) throws IOException {
        if (options.mdns()) {
            mdns = Mdns.askForPull(announced, ddc.nqn());
        }
        registrations.forEach(Registration::start);
        started = true;
    }

    @Override
    public void close() throws IOException {
        try (ledger) {
            registrations.forEach(Registration::stop);
            if (started && options.deregisterOnClose()) {
                deregister();
            }
            if (mdns != null) {
                mdns.close();
            }
        }
    }

    /// With all CDCs at once, so that those that are away cost one timeout between them.
    private void deregister() {
        ddc.withdraw();
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            registrations.forEach(registration -> threads.execute(() -> {
                try {
                    registration.deregister();
                } catch (IOException e) {
                    LOG.warn("a CDC may still list this target: {}", e.getMessage());
                }
            }));
        }
    }
}
