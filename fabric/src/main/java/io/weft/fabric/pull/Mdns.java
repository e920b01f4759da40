package io.weft.fabric.pull;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import javax.jmdns.JmDNS;
import javax.jmdns.ServiceInfo;
import javax.jmdns.impl.DNSRecord;
import javax.jmdns.impl.JmDNSImpl;
import org.jspecify.annotations.Nullable;

/// One discovery controller's presence in multicast DNS, on the link of the address that it listens on (TP 8010,
/// 8.NEW.2.2.1).
public final class Mdns implements AutoCloseable {
    private static final String SERVICE = "_nvme-disc._tcp.local.";
    private static final String CDC = "cdc";
    private static final String ASKS_FOR_PULL = "ddcpull";
    private static final Duration POLL = Duration.ofSeconds(1);

    private final JmDNS dns;
    private @Nullable Thread browser;

    private Mdns(Endpoint listening, Nqn nqn, String subtype) throws IOException {
        InetAddress address = InetAddress.getByName(listening.host());
        if (address.isAnyLocalAddress() || listening.transport() != Transport.TCP) {
            throw new BadInputException("mDNS cannot announce " + listening + ": listen on one TCP address");
        }
        String name = "weft-%08x".formatted((nqn + " " + listening).hashCode());
        dns = JmDNS.create(address, name);
        dns.registerService(ServiceInfo.create(
                SERVICE, name, subtype, listening.port(), 0, 0, Map.of("p", "tcp", "nqn", nqn.value())));
    }

    /// Announces a CDC, and tells it of each DDC that starts to ask for a pull registration.
    static Mdns announceCdc(Endpoint listening, Nqn nqn, Consumer<Endpoint> asking) throws IOException {
        var mdns = new Mdns(listening, nqn, CDC);
        mdns.browser = Thread.ofVirtual().name("mdns").start(() -> mdns.browse(asking));
        return mdns;
    }

    /// Announces a DDC that asks every CDC on the link to pull from it.
    public static Mdns askForPull(Endpoint listening, Nqn nqn) throws IOException {
        return new Mdns(listening, nqn, ASKS_FOR_PULL);
    }

    private void browse(Consumer<Endpoint> asking) {
        // Listing a type sends the queries for it. Announcements are cached unasked.
        dns.list("_" + ASKS_FOR_PULL + "._sub." + SERVICE, 0);
        Set<Endpoint> known = new HashSet<>();
        try {
            while (true) {
                Set<Endpoint> present = askingNow();
                known.retainAll(present);
                present.stream().filter(known::add).forEach(asking);
                Thread.sleep(POLL);
            }
        } catch (InterruptedException _) {
            // Closed.
        }
    }

    /// JmDNS's listeners lose the subtype of a service that was there before the query. Its cache keeps it.
    private Set<Endpoint> askingNow() {
        long now = System.currentTimeMillis();
        var endpoints = new HashSet<Endpoint>();
        for (var entry : ((JmDNSImpl) dns).getCache().allValues()) {
            if (entry instanceof DNSRecord.Pointer pointer
                    && !pointer.isExpired(now)
                    && pointer.getType().equalsIgnoreCase(SERVICE)
                    && pointer.getSubtype().equalsIgnoreCase(ASKS_FOR_PULL)) {
                endpoints.addAll(resolve(pointer.getServiceInfo().getName()));
            }
        }
        return endpoints;
    }

    private Set<Endpoint> resolve(String instance) {
        ServiceInfo service = dns.getServiceInfo(SERVICE, instance, POLL.toMillis());
        if (service == null) {
            return Set.of();
        }
        return Arrays.stream(service.getInetAddresses())
                .map(address -> Endpoint.of(Transport.TCP, new InetSocketAddress(address, service.getPort())))
                .collect(Collectors.toSet());
    }

    @Override
    public void close() throws IOException {
        if (browser != null) {
            browser.interrupt();
        }
        dns.close();
    }
}
