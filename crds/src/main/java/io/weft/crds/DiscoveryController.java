package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/// A set of independent CDCs that are all told the same registrations and zones.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription(
        "A set of independent Centralized Discovery controllers that are all told the same registrations and zones.")
@ValidationRule(value = Schema.SHORT_NAME, message = Schema.SHORT_NAME_MESSAGE)
@AdditionalPrinterColumn(name = "Address", jsonPath = ".spec.endpoints[*].address")
@AdditionalPrinterColumn(
        name = "Key",
        jsonPath = ".status.keys.generation",
        type = AdditionalPrinterColumn.Type.INTEGER)
public final class DiscoveryController extends WeftResource<DiscoveryController.Spec, DiscoveryController.Status>
        implements KeyOwner {
    @JsonInclude(NON_EMPTY)
    @ValidationRule(value = Dhchap.ONE_SOURCE_OF_KEYS, message = Dhchap.ONE_SOURCE_MESSAGE)
    public record Spec(
            @JsonPropertyDescription("The CDCs. Each is independent of the others.")
            @Required
            @Size(min = 1, max = 8)
            @ValidationRule(
                    value = "self.all(a, self.exists_one(b, a.address == b.address && a.port == b.port))",
                    message = Spec.TWICE)
            List<Address> endpoints,

            @JsonPropertyDescription(
                    "How the operator and the nodes secure their connections. Without it, they use plain text.")
            @Nullable
            Tls tls,

            @JsonPropertyDescription("How hosts authenticate in band. Without it, they do not.") @Nullable
            Dhchap dhchap)
            implements Checked {
        static final String TWICE = "lists an endpoint twice";

        public Spec {
            endpoints = Schema.list(endpoints);
        }

        @Override
        public void check(Validation at) {
            at.field("endpoints").require(Set.copyOf(endpoints).size() == endpoints.size(), TWICE);
            Dhchap.check(dhchap, tls, at);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription("The NQN that the operator connects as. Each CDC must know it as a manager.")
            @Nullable
            String managerNqn,

            @JsonPropertyDescription("The state of the CDCs' key.") @Nullable
            KeyStatus keys)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
        }
    }

    public DiscoveryController() {}

    public DiscoveryController(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of(), null, null));
    }

    public List<Endpoint> endpoints() {
        return getSpec().endpoints().stream().map(Address::endpoint).toList();
    }

    @Override
    public Nqn nqn() {
        return Nqn.DISCOVERY;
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
