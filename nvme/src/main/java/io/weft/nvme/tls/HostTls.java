package io.weft.nvme.tls;

import io.netty.channel.Channel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.RetainedKey;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;

/// How a host secures its connections. A value: two with the same keys and settings are equal.
public final class HostTls {
    public static final HostTls DISABLED = of(TlsMode.DISABLED, List.of());

    private record Settings(
            TlsMode mode, List<TlsKey> keys, IdentityVersion version, Derivation derivation, Algorithms algorithms) {}

    private final Settings settings;

    private HostTls(
            TlsMode mode, List<TlsKey> keys, IdentityVersion version, Derivation derivation, Algorithms algorithms) {
        settings = new Settings(mode, keys, version, derivation, algorithms);
    }

    /// Identity version 1, the specification's derivation, and all suites and groups.
    ///
    /// @param keys offered together, most preferred first. Those of other hosts and subsystems are left out. Many
    ///     controllers look only at the first.
    public static HostTls of(TlsMode mode, List<? extends TlsKey> keys) {
        if (mode != TlsMode.DISABLED && keys.isEmpty()) {
            throw new BadInputException("TLS needs a key; give one, or disable TLS");
        }
        return new HostTls(mode, List.copyOf(keys), IdentityVersion.V1, Derivation.SPEC, Algorithms.ALL);
    }

    public static HostTls required(TlsKey key) {
        return of(TlsMode.REQUIRED, List.of(key));
    }

    /// TLS with this PSK alone, under the same suites and groups.
    public HostTls requiring(TlsPsk psk) {
        return required(psk).with(settings.algorithms);
    }

    /// A ready-made PSK keeps the identity that it came with.
    public HostTls withIdentityVersion(IdentityVersion version) {
        return new HostTls(mode(), settings.keys, version, settings.derivation, settings.algorithms);
    }

    /// Applies to configured keys. A retained key keeps the derivation that made it.
    public HostTls withDerivation(Derivation derivation) {
        return new HostTls(mode(), settings.keys, settings.version, derivation, settings.algorithms);
    }

    public HostTls withSuites(Collection<CipherSuite> suites) {
        return with(settings.algorithms.withSuites(suites));
    }

    public HostTls withGroups(Collection<KeyExchangeGroup> groups) {
        return with(settings.algorithms.withGroups(groups));
    }

    HostTls with(Algorithms algorithms) {
        return new HostTls(mode(), settings.keys, settings.version, settings.derivation, algorithms);
    }

    public TlsMode mode() {
        return settings.mode;
    }

    /// Puts TLS first in the pipeline of a connected channel. Nothing may be written until the future succeeds.
    /// If it fails, with a [TlsException], the channel is closed.
    public Future<TlsSession> handshake(Channel connected, Nqn host, Nqn subsystem) {
        Promise<TlsSession> session = connected.eventLoop().newPromise();
        try {
            var handshake = new HostHandshake(offer(host, subsystem), settings.algorithms, advice(host));
            connected.pipeline().addFirst(new HandshakeHandler(handshake, session));
        } catch (BadInputException e) {
            session.setFailure(new TlsException(String.valueOf(e.getMessage()), e));
            connected.close();
        }
        return session;
    }

    /// The PSKs that a handshake between these two offers, in order.
    ///
    /// @throws BadInputException if there are none
    public List<TlsPsk> offer(Nqn host, Nqn subsystem) {
        var offer = new LinkedHashMap<Object, TlsPsk>();
        for (TlsKey key : settings.keys) {
            TlsPsk psk = switch (key) {
                case ConfiguredKey configured -> derive(configured.retain(host, settings.derivation), subsystem);
                case RetainedKey retained -> derive(retained, subsystem);
                case TlsPsk readyMade -> readyMade;
            };
            if (psk.identity().isBetween(host, subsystem) && settings.algorithms.allows(psk)) {
                offer.putIfAbsent(psk.identity(), psk);
            }
        }
        if (offer.isEmpty()) {
            throw new BadInputException("no TLS key is for host " + host + " and subsystem " + subsystem + " under "
                    + settings.algorithms.suites() + "; check the two NQNs against the keys' identities");
        }
        return List.copyOf(offer.values());
    }

    /// Keyrings hold a key under its own hash only, so the other suite is used only when that one is disabled.
    private TlsPsk derive(RetainedKey key, Nqn subsystem) {
        List<CipherSuite> suites = settings.algorithms.suites();
        Hash hash = suites.contains(CipherSuite.of(key.hash())) ? key.hash() : suites.getFirst().hash;
        return key.tlsPsk(subsystem, settings.version, hash);
    }

    /// What to try when the controller knows the key under another name, which is the usual cause of a refusal.
    private String advice(Nqn host) {
        if (settings.keys.getFirst() instanceof TlsPsk psk && psk.identity().generated()) {
            return "check that it serves TLS; Linux's target generates a key only after one-way authentication";
        }
        Optional<Derivation> used = settings.keys.stream()
                .flatMap(key -> switch (key) {
                    case ConfiguredKey _ -> Optional.of(settings.derivation).stream();
                    case RetainedKey retained -> Optional.of(retained.derivation()).stream();
                    case TlsPsk _ -> Optional.<Derivation>empty().stream();
                })
                .findFirst();
        String check = "check that it serves TLS and has this key for " + host;
        return used.map(derivation -> "%s; if so, try identity version %s, or the derivation %s in place of %s"
                        .formatted(
                                check,
                                settings.version == IdentityVersion.V1 ? "0 (SPDK knows no other)" : "1",
                                Arrays.stream(Derivation.values())
                                        .filter(other -> other != derivation)
                                        .map(Derivation::toString)
                                        .collect(Collectors.joining(" or ")),
                                derivation))
                .orElse(check);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof HostTls that && settings.equals(that.settings);
    }

    @Override
    public int hashCode() {
        return Objects.hashCode(settings);
    }

    @Override
    public String toString() {
        return mode() == TlsMode.DISABLED ? "TLS disabled" : "TLS " + mode() + " with " + settings.keys;
    }
}
