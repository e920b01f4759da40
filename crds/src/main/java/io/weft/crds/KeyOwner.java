package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.host.Way;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.TlsMode;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SequencedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/// A resource that hosts connect to, and that therefore has keys of its own.
@JsonDeserialize(using = JsonDeserializer.None.class) // Or HasMetadata's would make a generic resource of it.
public sealed interface KeyOwner extends HasMetadata permits DiscoveryController, NvmeSubsystem {
    /// Which resource a key is for.
    record Ref(
            @JsonPropertyDescription("NvmeSubsystem or DiscoveryController.")
            @Required
            @Pattern("^(NvmeSubsystem|DiscoveryController)$")
            String kind,

            @JsonPropertyDescription("The resource's name.")
            @Required
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            String name) {
        @Override
        public String toString() {
            return kind + "/" + name;
        }
    }

    default Ref ref() {
        return new Ref(getKind(), getMetadata().getName());
    }

    /// The subsystem NQN that hosts connect to, and that their PSK identities name.
    Nqn nqn();

    Tls tls();

    Optional<Dhchap> dhchap();

    default boolean concatenates() {
        return dhchap().filter(Dhchap::concatenate).isPresent();
    }

    /// How a host that holds these generations of keys, newest first, may connect.
    default List<Way> ways(HostIdentity host, SequencedMap<Long, HostKeys> generations) {
        return generations.isEmpty() && dhchap().isPresent()
                ? List.of()
                : Way.of(host, TlsMode.valueOf(tls().mode().name()), concatenates(), generations);
    }

    /// The same for a node, from the keys that were sealed to it. Those of other owners are passed over.
    default List<Way> ways(HostIdentity host, List<SealedKey> keys, NodeKeyPair keyPair) {
        var generations = new TreeMap<Long, HostKeys>(Comparator.reverseOrder());
        keys.stream()
                .filter(key -> key.owner().equals(ref()))
                .forEach(key -> generations.put(key.generation(), key.open(host.nqn(), keyPair)));
        return ways(host, generations);
    }

    /// The Secrets that hold its keys. With none, hosts need no key.
    default List<String> secretNames() {
        return Stream.concat(
                        tls().secretName().stream(),
                        dhchap().map(dhchap -> dhchap.secretRef().name()).stream())
                .toList();
    }

    Optional<KeyStatus> keyStatus();
}
