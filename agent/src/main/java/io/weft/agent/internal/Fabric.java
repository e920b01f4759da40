package io.weft.agent.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Credentials;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import io.weft.operator.rotation.KeyRing;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// Where a subsystem listens and whom it admits. The agent stores it, keys and all, to serve again after a reboot.
///
/// @param authenticates whether every host must pass DH-HMAC-CHAP
/// @param psks the lines of the target's `keys`, a host's newest last
/// @param dhchap those of its `dhchap-keys`
/// @param configuredKey the key that the hosts' are derived from, for a server that needs it
public record Fabric(
        String nqn,
        List<Port> ports,
        Security security,
        boolean authenticates,
        String psks,
        String dhchap,
        @Nullable String configuredKey) {
    private static final String SOURCE = "the subsystem's keys";

    public enum Security {
        PLAIN,
        TLS,
        /// Plain text until DH-HMAC-CHAP has made a key, and then TLS.
        CONCATENATED
    }

    public record Host(Nqn nqn, List<TlsPsk> psks, Optional<DhchapKeys> dhchap) {}

    /// @param keys the data of the Secrets that the operator keeps for the target
    /// @param ring that of the subsystem's key ring, if the server derives keys itself
    /// @throws BadInputException if the server could not serve this safely
    static Fabric of(NvmeSubsystem subsystem, Map<String, String> keys, Optional<Map<String, String>> ring) {
        boolean tls = subsystem.tls().secretName().isPresent();
        boolean authenticates = subsystem.dhchap().isPresent();
        List<Port> ports = subsystem.getSpec().ports();
        if (!authenticates && ports.stream().anyMatch(port -> port.transport() == Port.Fabric.RDMA)) {
            throw new BadInputException(
                    "RDMA has no TLS, so its port would take any host's word for its name; add dhchap");
        }
        var fabric = new Fabric(
                subsystem.nqn().value(),
                ports,
                subsystem.concatenates() ? Security.CONCATENATED : tls ? Security.TLS : Security.PLAIN,
                authenticates,
                joined(keys, "keys"),
                joined(keys, "dhchap-keys"),
                ring.filter(_ -> tls)
                        .map(data -> configuredKey(subsystem, data))
                        .orElse(null));
        var _ = fabric.hosts();
        return fabric;
    }

    private static String joined(Map<String, String> keys, String name) {
        return new TreeMap<>(keys)
                .entrySet().stream()
                        .filter(entry -> entry.getKey().startsWith(name))
                        .map(entry -> entry.getValue() + "\n")
                        .collect(Collectors.joining());
    }

    /// Such a server holds one key for each host. The status names a generation once the nodes have been given it.
    private static String configuredKey(NvmeSubsystem subsystem, Map<String, String> data) {
        KeyRing ring = KeyRing.parse(data, SOURCE);
        long given = subsystem.keyStatus().map(KeyStatus::generation).orElse(Long.MAX_VALUE);
        Credentials it = ring.generations().reversed().stream()
                .filter(generation -> generation.number() <= given)
                .findFirst()
                .or(() -> ring.generations().stream().findFirst())
                .orElseThrow(() -> new BadInputException("the subsystem's key ring is empty"))
                .credentials();
        if (it.version() == IdentityVersion.V0
                && it.derivation() == Derivation.SPEC
                && it.tls().map(secret -> secret.keys().getFirst()).orElse(null) instanceof ConfiguredKey key) {
            return key.reveal();
        }
        throw new BadInputException(
                "SPDK needs tls.identityVersion 0, the derivation 'spec', and a key from 'weft key generate'");
    }

    /// The hosts that have every key that the subsystem asks for.
    public List<Host> hosts() {
        var tlsKeys = new TreeMap<Nqn, List<TlsPsk>>();
        var secrets = new TreeMap<Nqn, DhchapKeys>();
        for (TlsKey key : psks.isBlank() ? List.<TlsKey>of() : KeyFile.parse(psks.getBytes(UTF_8), SOURCE)) {
            if (key instanceof TlsPsk psk && psk.identity().subsystem().value().equals(nqn)) {
                tlsKeys.computeIfAbsent(psk.identity().host(), _ -> new ArrayList<>())
                        .add(psk);
            }
        }
        for (DhchapKeys line :
                dhchap.isBlank() ? List.<DhchapKeys>of() : DhchapKeys.parse(dhchap.getBytes(UTF_8), SOURCE)) {
            line.owner().ifPresent(host -> secrets.put(host, line));
        }
        return (authenticates ? secrets : tlsKeys)
                .keySet().stream()
                        .filter(host -> security != Security.TLS || tlsKeys.containsKey(host))
                        .filter(_ -> authenticates || security == Security.TLS)
                        .map(host -> new Host(
                                host, tlsKeys.getOrDefault(host, List.of()), Optional.ofNullable(secrets.get(host))))
                        .toList();
    }

    @Override
    public String toString() {
        return nqn + " on " + ports;
    }
}
