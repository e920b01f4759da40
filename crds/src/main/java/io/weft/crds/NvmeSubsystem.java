package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.internal.TargetHabits;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A storage target's subsystem: its name, its ports and its key.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("An NVM subsystem on a storage target: its name, its ports and its key.")
@ValidationRule(value = Schema.SHORT_NAME, message = Schema.SHORT_NAME_MESSAGE)
@AdditionalPrinterColumn(name = "NQN", jsonPath = ".spec.nqn")
@AdditionalPrinterColumn(name = "TLS", jsonPath = ".spec.tls.mode")
@AdditionalPrinterColumn(
        name = "Key",
        jsonPath = ".status.keys.generation",
        type = AdditionalPrinterColumn.Type.INTEGER)
public final class NvmeSubsystem extends WeftResource<NvmeSubsystem.Spec, NvmeSubsystem.Status> implements KeyOwner {
    @JsonInclude(NON_EMPTY)
    @ValidationRule(
            value = "has(self.ports) && size(self.ports) > 0 ? !has(self.discovery) : has(self.discovery)",
            message = Spec.PORTS_OR_DISCOVERY)
    @ValidationRule(value = Dhchap.ONE_SOURCE_OF_KEYS, message = Dhchap.ONE_SOURCE_MESSAGE)
    @ValidationRule(
            value = "!has(self.agent) || !self.agent || (has(self.ports) && !has(self.pool)"
                    + " && (has(self.dhchap) || has(self.tls) && self.tls.mode != 'Disabled'))",
            message = Spec.AGENT_NEEDS)
    public record Spec(
            @JsonPropertyDescription("The subsystem's NQN. Volumes are named by it, so it cannot change.")
            @Required
            @Size(max = Nqn.MAX_BYTES)
            @ValidationRule(value = Schema.NQN, message = Schema.NQN_MESSAGE)
            @ValidationRule(
                    value = "self == oldSelf",
                    message = "cannot change, because volumes are named by it; create another NvmeSubsystem")
            String nqn,

            @JsonPropertyDescription("Where the subsystem listens.")
            @Size(max = 64)
            @ValidationRule(
                    value =
                            "self.all(a, self.exists_one(b, a.address == b.address && a.port == b.port && a.transport == b.transport))",
                    message = Spec.TWICE)
            List<Port> ports,

            @JsonPropertyDescription(
                    "The target's own discovery controller, to read the ports from instead of listing them.")
            @Nullable
            Discovery discovery,

            @JsonPropertyDescription(
                    "The DiscoveryController to register with. Without it every node may use the ports directly.")
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            @Nullable
            String discoveryController,

            @JsonPropertyDescription("How hosts secure their connections. Without it, they use plain text.") @Nullable
            Tls tls,

            @JsonPropertyDescription("How hosts authenticate in band. Without it, they do not.") @Nullable
            Dhchap dhchap,

            @JsonPropertyDescription("How nodes connect.") @Nullable
            Connection connection,

            @JsonPropertyDescription("Existing namespaces to provision volumes from, for a target that cannot create"
                    + " them. Each is zeroed when its volume is deleted.")
            @Size(max = 4096)
            List<PoolNamespace> pool,

            @JsonPropertyDescription("What the target does not report of itself.") @Nullable
            Habits habits,

            @JsonPropertyDescription(
                    "Whether the target shows a node only the volumes that are attached to it. It can be"
                            + " switched under running pods. The condition AccessControlled says whether it is in force.")
            @Nullable
            Boolean accessControl,

            @JsonPropertyDescription("Whether 'weft agent' on the storage server makes the subsystem and its volumes.")
            @Nullable
            Boolean agent)
            implements Checked {
        static final String PORTS_OR_DISCOVERY = "give either ports or discovery";
        static final String AGENT_NEEDS = "with agent, list the ports, leave out pool, and give tls or dhchap";
        static final String TWICE = "lists a port twice";

        public Spec {
            ports = Schema.list(ports);
            pool = Schema.list(pool);
        }

        public Spec(
                String nqn,
                List<Port> ports,
                @Nullable Discovery discovery,
                @Nullable String discoveryController,
                @Nullable Tls tls,
                @Nullable Dhchap dhchap,
                @Nullable Connection connection,
                List<PoolNamespace> pool) {
            this(nqn, ports, discovery, discoveryController, tls, dhchap, connection, pool, null);
        }

        public Spec(
                String nqn,
                List<Port> ports,
                @Nullable Discovery discovery,
                @Nullable String discoveryController,
                @Nullable Tls tls,
                @Nullable Dhchap dhchap,
                @Nullable Connection connection,
                List<PoolNamespace> pool,
                @Nullable Habits habits) {
            this(nqn, ports, discovery, discoveryController, tls, dhchap, connection, pool, habits, null, null);
        }

        @Override
        public void check(Validation at) {
            at.field("nqn").parse(() -> new Nqn(nqn));
            at.require(ports.isEmpty() == (discovery != null), PORTS_OR_DISCOVERY);
            at.field("ports")
                    .require(ports.stream().map(Port::endpoint).distinct().count() == ports.size(), TWICE);
            Dhchap.check(dhchap, tls, at);
            boolean keyed = dhchap != null || (tls != null && tls.mode() != Tls.Mode.DISABLED);
            at.require(!Boolean.TRUE.equals(agent) || (!ports.isEmpty() && pool.isEmpty() && keyed), AGENT_NEEDS);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Discovery(
            @JsonPropertyDescription("An IP address or a host name.")
            @Required
            @Size(max = 253)
            @ValidationRule(value = Schema.HOST, message = Schema.HOST_MESSAGE)
            String address,

            @JsonPropertyDescription("The TCP port, usually 8009.") @Required @Min(1) @Max(65535)
            Integer port,

            @JsonPropertyDescription(
                    "The Secret with the discovery controller's key. Without it, the log is read in plain text.")
            @Nullable
            SecretRef secretRef)
            implements Checked {
        public Endpoint endpoint() {
            return Endpoint.tcp(address, port);
        }

        @Override
        public void check(Validation at) {
            at.field("address").parse(this::endpoint);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription(
                    "The ports as last found, where the spec gives a discovery controller or host names.")
            @Size(max = 256)
            List<Port> ports,

            @JsonPropertyDescription("The state of the subsystem's key.") @Nullable
            KeyStatus keys,

            @JsonPropertyDescription("What the subsystem's agent says of its server.") @Nullable
            AgentStatus agent)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
            ports = Schema.list(ports);
        }

        public Status(
                @Nullable Long observedGeneration,
                List<Condition> conditions,
                List<Port> ports,
                @Nullable KeyStatus keys) {
            this(observedGeneration, conditions, ports, keys, null);
        }

        /// This status of the operator's, with what the agent has put into `stored`.
        public Status keepingAgentsPart(Status stored) {
            Stream<Condition> agents = stored.conditions.stream().filter(AgentStatus::isAgents);
            return new Status(
                    observedGeneration,
                    Stream.concat(conditions.stream(), agents).toList(),
                    ports,
                    keys,
                    stored.agent);
        }
    }

    public NvmeSubsystem() {}

    public NvmeSubsystem(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of(), List.of(), null));
    }

    /// The ports that the spec lists, or else those that the operator last found.
    public List<Port> ports() {
        return getSpec().ports().isEmpty() ? status().ports() : getSpec().ports();
    }

    public boolean controlsAccess() {
        return Boolean.TRUE.equals(getSpec().accessControl());
    }

    public boolean hasAgent() {
        return Boolean.TRUE.equals(getSpec().agent());
    }

    public Connection connection() {
        return requireNonNullElse(getSpec().connection(), Connection.DEFAULT);
    }

    /// It is for Weft's own use.
    public TargetHabits.Overrides habits() {
        return new TargetHabits.Overrides(
                Optional.ofNullable(getSpec().habits()).map(Habits::sharedReservations));
    }

    @Override
    public Nqn nqn() {
        return new Nqn(getSpec().nqn());
    }

    @Override
    public Tls tls() {
        return requireNonNullElse(getSpec().tls(), Tls.NONE);
    }

    @Override
    public Optional<Dhchap> dhchap() {
        return Optional.ofNullable(getSpec().dhchap());
    }

    @Override
    public Optional<KeyStatus> keyStatus() {
        return Optional.ofNullable(status().keys());
    }
}
