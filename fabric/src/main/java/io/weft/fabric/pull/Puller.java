package io.weft.fabric.pull;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.KickstartRecords;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tcp.Kickstart;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.ControllerLink;
import java.io.IOException;
import java.time.Duration;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A CDC's side of pull registration: decides which discovery controllers to read, and keeps reading them.
public final class Puller implements Kickstart.Handler, AutoCloseable {
    static final int MAX_SOURCES = 1024;

    private static final Logger LOG = LoggerFactory.getLogger(Puller.class);
    private static final Duration KEEP_ALIVE = Duration.ofSeconds(30);

    private final Nqn cdc;
    private final PullOptions options;
    private final PulledRecords records;
    private final Predicate<Nqn> mayRegister;
    private final Map<Endpoint, Source> sources = new HashMap<>();
    private @Nullable Mdns mdns;
    private boolean closed;

    /// A puller that does nothing but answer kickstarts until [#start].
    ///
    /// @param cdc the CDC's unique NQN, which is also the host NQN that it reads with
    /// @param mayRegister whether a kickstart that TLS has proved to come from this NQN is heard
    public Puller(Nqn cdc, PullOptions options, PulledRecords records, Predicate<Nqn> mayRegister) {
        this.cdc = cdc;
        this.options = options;
        this.records = records;
        this.mayRegister = mayRegister;
    }

    /// Resumes the sources of the last run that are still allowed, forgets the others, and adds the configured
    /// ones.
    ///
    /// @param listening where the CDC listens; mDNS announces the first
    public synchronized void start(List<Endpoint> listening) throws IOException {
        if (options.mdns()) {
            mdns = Mdns.announceCdc(listening.getFirst(), cdc, this::announced);
        }
        for (Endpoint stored : records.sources()) {
            if (options.sources().contains(stored) || options.allows(stored)) {
                open(stored, false);
            } else {
                LOG.info("no longer pulling from {}, which is neither configured nor in an allowed network", stored);
                records.forget(stored);
            }
        }
        options.sources().forEach(source -> open(source, false));
    }

    @Override
    public CompletionStage<Kickstart.Response> answer(ControllerLink from, Kickstart.Request request) {
        return CompletableFuture.supplyAsync(
                () -> Refusal.respond(kickstart(from.remote(), from.tls().map(TlsSession::hostNqn), request), cdc),
                Thread::startVirtualThread);
    }

    /// Takes all of a request or none of it.
    private synchronized Set<Refusal> kickstart(Endpoint sender, Optional<Nqn> proven, Kickstart.Request request) {
        if (!options.allows(sender)) {
            return refuse(sender, Refusal.UNEXPLAINED, "it is outside the allowed networks");
        }
        if (proven.isPresent() && !mayRegister.test(proven.get())) {
            return refuse(sender, Refusal.UNEXPLAINED, proven.get() + " may not register subsystems");
        }
        List<TransportAddress> addresses = KickstartRecords.decode(request.records());
        Set<Refusal> faults = faults(addresses);
        if (!faults.isEmpty()) {
            LOG.warn("refused a kickstart from {}: its records are malformed: {}", sender, faults);
            return faults;
        }
        List<Endpoint> endpoints = addresses.stream()
                .map(address -> address.endpoint().orElseThrow())
                .distinct()
                .toList();
        if (endpoints.isEmpty() || !endpoints.stream().allMatch(options::allows)) {
            return refuse(sender, Refusal.UNEXPLAINED, "it names no address, or one outside the allowed networks");
        }
        if (!hasRoomFor(endpoints, request.discoveryEntries())) {
            return refuse(sender, Refusal.RESOURCES, "there is no room for " + request.discoveryEntries() + " entries");
        }
        boolean deregistering = request.discoveryEntries() == 0;
        LOG.info("{} asked for pull {} of {}", sender, deregistering ? "deregistration" : "registration", endpoints);
        endpoints.forEach(endpoint -> pull(endpoint, deregistering));
        return Set.of();
    }

    private static Set<Refusal> faults(List<TransportAddress> addresses) {
        var faults = EnumSet.noneOf(Refusal.class);
        for (TransportAddress address : addresses) {
            if (address.transport().isEmpty()) {
                faults.add(Refusal.TRANSPORT_TYPE);
            } else if (address.port().isEmpty()) {
                faults.add(Refusal.SERVICE);
            }
            if (!address.isIp()) {
                faults.add(Refusal.ADDRESS_FAMILY);
            } else if (address.ip().isEmpty()) {
                faults.add(Refusal.ADDRESS);
            }
        }
        return faults;
    }

    private static Set<Refusal> refuse(Endpoint sender, Refusal refusal, String reason) {
        LOG.warn("refused a kickstart from {}: {}", sender, reason);
        return Set.of(refusal);
    }

    private synchronized void announced(Endpoint ddc) {
        if (!options.allows(ddc)) {
            LOG.warn("{} asks by mDNS to be pulled from, but is outside the allowed networks", ddc);
        } else if (hasRoomFor(List.of(ddc), 0)) {
            pull(ddc, false);
        } else {
            LOG.warn("{} asks by mDNS to be pulled from, but there are {} sources already", ddc, sources.size());
        }
    }

    private boolean hasRoomFor(List<Endpoint> endpoints, int entries) {
        long added = endpoints.stream()
                .filter(endpoint -> !sources.containsKey(endpoint))
                .count();
        return (added == 0 || sources.size() + added <= MAX_SOURCES)
                && endpoints.stream().allMatch(endpoint -> records.room(endpoint) >= entries);
    }

    private void pull(Endpoint endpoint, boolean deregistering) {
        boolean leaving = deregistering && !options.sources().contains(endpoint);
        Source source = sources.get(endpoint);
        if (source == null) {
            open(endpoint, leaving);
        } else {
            source.readAgain(leaving);
        }
    }

    private void open(Endpoint endpoint, boolean leaving) {
        if (!closed) {
            boolean established =
                    options.sources().contains(endpoint) || records.sources().contains(endpoint);
            var connection = ConnectOptions.of(HostIdentity.of(cdc), options.tls())
                    .withKeepAlive(KEEP_ALIVE)
                    .asDiscoveryController();
            sources.computeIfAbsent(
                    endpoint, _ -> new Source(endpoint, connection, records, established, leaving, this::drop));
        }
    }

    /// Whether the source with this address is one that the CDC was told to read.
    public boolean isConfigured(String source) {
        return options.sources().stream().map(Endpoint::toString).anyMatch(source::equals);
    }

    /// Gives up the source with this address, if there is one, until it asks again.
    public void stopReading(String source) {
        List<Source> open;
        synchronized (this) {
            open = List.copyOf(sources.values());
        }
        open.stream().filter(each -> each.endpoint().toString().equals(source)).forEach(this::drop);
    }

    /// A source is closed outside the lock, because that waits for its thread, which may be on its way in here.
    private void drop(Source source) {
        source.close();
        synchronized (this) {
            if (sources.remove(source.endpoint(), source)) {
                LOG.info("no longer pulling from {}", source.endpoint());
                try {
                    records.forget(source.endpoint());
                } catch (IOException e) {
                    LOG.warn("cannot forget {}: {}", source.endpoint(), e.getMessage());
                }
            }
        }
    }

    @Override
    public void close() throws IOException {
        List<Source> open;
        Mdns announcement;
        synchronized (this) {
            closed = true;
            open = List.copyOf(sources.values());
            sources.clear();
            announcement = mdns;
        }
        open.forEach(Source::close);
        if (announcement != null) {
            announcement.close();
        }
    }
}
