package io.weft.nvme.discovery;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/// Generators of valid entries, and of damage to their encodings.
final class Entries {
    private Entries() {}

    static Arbitrary<DiscoveryEntry> subsystems() {
        Arbitrary<Attribute> vendor = Arbitraries.integers()
                .between(1, 20)
                .flatMap(dwords -> Arbitraries.bytes().array(byte[].class).ofSize(4 * dwords))
                .map(value -> new Attribute(0xff00, Octets.of(value)));
        Arbitrary<Attribute> name =
                Arbitraries.strings().alpha().ofMinLength(1).ofMaxLength(256).map(Attribute::symbolicName);
        Arbitrary<List<Attribute>> attributes =
                Arbitraries.oneOf(vendor, name).list().ofMaxSize(3);
        Arbitrary<Endpoint> endpoints = Combinators.combine(
                        Arbitraries.of(Transport.class),
                        addresses(),
                        Arbitraries.integers().between(1, 0xffff))
                .as(Endpoint::new);
        return Combinators.combine(
                        nqns(),
                        endpoints,
                        Arbitraries.integers().between(0, 0xffff),
                        Arbitraries.of(true, false),
                        attributes)
                .as((nqn, endpoint, portId, required, more) -> DiscoveryEntry.subsystem(nqn, endpoint, portId)
                        .withTls(required)
                        .withAttributes(more));
    }

    static Arbitrary<DiscoveryEntry> hosts() {
        return Combinators.combine(nqns(), Arbitraries.longs(), addresses())
                .as((nqn, id, ip) -> DiscoveryEntry.host(
                        new HostIdentity(nqn, new UUID(id, ~id)),
                        TransportAddress.of(Transport.TCP, InetAddress.ofLiteral(ip))));
    }

    /// The bytes with a few changed, mostly where lengths and counts are, and perhaps cut short.
    static Arbitrary<byte[]> damaged(byte[] bytes) {
        Arbitrary<Integer> places = Arbitraries.oneOf(
                Arbitraries.integers().between(0, 23),
                Arbitraries.integers().between(2048, 2063),
                Arbitraries.integers().between(0, bytes.length));
        Arbitrary<Integer> lengths = Arbitraries.oneOf(
                Arbitraries.just(bytes.length), Arbitraries.integers().between(0, bytes.length));
        return Combinators.combine(Arbitraries.maps(places, Arbitraries.bytes()).ofMaxSize(3), lengths)
                .as((changes, length) -> {
                    byte[] copy = Arrays.copyOf(bytes, length);
                    changes.forEach((place, value) -> {
                        if (place < length) {
                            copy[place] = value;
                        }
                    });
                    return copy;
                });
    }

    private static Arbitrary<Nqn> nqns() {
        return Arbitraries.strings()
                .alpha()
                .withChars('é', ':')
                .ofMinLength(1)
                .ofMaxLength(100)
                .map(name -> new Nqn("nqn." + name));
    }

    private static Arbitrary<String> addresses() {
        return Arbitraries.integers().between(1, 255).flatMap(n -> Arbitraries.of("192.0.2." + n, "2001:db8::" + n));
    }
}
