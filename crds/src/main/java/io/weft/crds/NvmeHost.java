package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.keys.NodePublicKey;
import io.weft.nvme.keys.RetainedKey;
import io.weft.nvme.keys.TlsPsk;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// A node as an NVMe host, named after the node. The node writes the spec and only the operator writes the status, so
/// RBAC on the status subresource and an admission policy on the name confine a node to its own part.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("A node as an NVMe host. The node writes the spec; the operator writes the status.")
@AdditionalPrinterColumn(name = "NQN", jsonPath = ".spec.hostNqn")
public final class NvmeHost extends WeftResource<NvmeHost.Spec, NvmeHost.Status> {
    /// The name under which the CSI controller publishes itself. It is no node, and gets keys for every subsystem.
    public static final String PROVISIONER = "provisioner." + GROUP;

    @JsonInclude(NON_EMPTY)
    public record Spec(
            @JsonPropertyDescription("The host's NQN. Keys are derived for it, so it cannot change.")
            @Required
            @Size(max = Nqn.MAX_BYTES)
            @ValidationRule(value = Schema.NQN, message = Schema.NQN_MESSAGE)
            @ValidationRule(
                    value = "self == oldSelf",
                    message =
                            "cannot change, because keys are derived for it; delete the NvmeHost to let the node publish a new one")
            String hostNqn,

            @JsonPropertyDescription("The Host Identifier, a UUID in lower case.")
            @Required
            @Size(max = 36)
            @Pattern(Schema.UUID)
            String hostId,

            @JsonPropertyDescription("The IP addresses that the host connects from.") @Size(max = 64)
            List<String> addresses,

            @JsonPropertyDescription("The public key to seal keys to, in base64. Without it the host gets none.")
            @Size(max = 1024)
            @Nullable
            String publicKey,

            @JsonPropertyDescription("The key generations that the host's open connections use.") @Size(max = 4096)
            List<KeyUse> keysInUse)
            implements Checked {
        public Spec {
            addresses = Schema.list(addresses);
            keysInUse = Schema.list(keysInUse);
        }

        @Override
        public void check(Validation at) {
            at.field("hostNqn").parse(() -> new Nqn(hostNqn));
        }
    }

    /// One generation that at least one connection uses. In mid-rotation a host has two for one owner.
    public record KeyUse(
            @JsonPropertyDescription("What the connections lead to.") @Required
            KeyOwner.Ref owner,

            @JsonPropertyDescription("The generation of their key.") @Required @Min(1)
            long generation) {}

    @JsonInclude(NON_EMPTY)
    public record SealedKey(
            @JsonPropertyDescription("What the key is for.") @Required
            KeyOwner.Ref owner,

            @JsonPropertyDescription("The key's generation. A host prefers the highest that works.") @Required
            long generation,

            @JsonPropertyDescription("This host's TLS key, sealed to its public key.") @Nullable
            String sealed,

            @JsonPropertyDescription("The version of PSK identity that goes with that key.") @Default("1")
            Integer identityVersion,

            @JsonPropertyDescription("This host's DH-HMAC-CHAP secrets, sealed likewise.") @Nullable
            String sealedDhchap) {
        public SealedKey {
            identityVersion = requireNonNullElse(identityVersion, 1);
        }

        public static SealedKey of(KeyOwner.Ref owner, long generation, HostKeys keys, Nqn host, NodePublicKey to) {
            String context = owner.toString();
            return new SealedKey(
                    owner,
                    generation,
                    keys.tls()
                            .map(key -> key instanceof RetainedKey retained
                                    ? to.seal(retained, context)
                                    : to.seal((TlsPsk) key, context))
                            .orElse(null),
                    keys.version().number(),
                    keys.dhchap()
                            .map(secrets -> to.seal(secrets, host, context))
                            .orElse(null));
        }

        /// Unseals it.
        ///
        /// @throws BadInputException if it was sealed to another key pair or host
        public HostKeys open(Nqn host, NodeKeyPair keyPair) {
            String context = owner.toString();
            return new HostKeys(
                    Optional.ofNullable(sealed).map(text -> keyPair.open(text, host, context)),
                    IdentityVersion.of(identityVersion),
                    Optional.ofNullable(sealedDhchap).map(text -> keyPair.openDhchap(text, host, context)));
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription("The NvmeSubsystems that the host may reach.")
            List<String> subsystems,

            @JsonPropertyDescription("The public key that the keys are sealed to.") @Nullable
            String publicKey,

            @JsonPropertyDescription("The host's keys: every accepted generation, for everything that it may reach.")
            List<SealedKey> keys)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
            subsystems = Schema.list(subsystems);
            keys = Schema.list(keys);
        }
    }

    public NvmeHost() {}

    public NvmeHost(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of(), List.of(), null, List.of()));
    }

    public HostIdentity identity() {
        return new HostIdentity(
                new Nqn(getSpec().hostNqn()), UUID.fromString(getSpec().hostId()));
    }
}
