package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Hosts and the subsystems that they may discover.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("Hosts, and the subsystems that they may discover and get keys for.")
@ValidationRule(value = Schema.SHORT_NAME, message = Schema.SHORT_NAME_MESSAGE)
@AdditionalPrinterColumn(name = "Controller", jsonPath = ".spec.discoveryController")
@AdditionalPrinterColumn(name = "Hosts", jsonPath = ".status.hosts", type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(
        name = "Subsystems",
        jsonPath = ".status.subsystems",
        type = AdditionalPrinterColumn.Type.INTEGER)
public final class Zone extends WeftResource<Zone.Spec, Zone.Status> {
    public record Spec(
            @JsonPropertyDescription("The DiscoveryController that enforces the zone.")
            @Required
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            String discoveryController,

            @JsonPropertyDescription("The hosts in the zone.") @Size(max = Member.MAX_PER_LIST)
            List<Member> hosts,

            @JsonPropertyDescription("The subsystems in the zone.")
            @Size(max = Member.MAX_PER_LIST)
            @ValidationRule(value = Member.NO_SELECTOR, message = Member.NO_SELECTOR_MESSAGE)
            List<Member> subsystems,

            @JsonPropertyDescription(
                    "Asks the network to enforce the zone packet by packet. Weft only carries the request.")
            @Default("false")
            Boolean fabricEnforced)
            implements Checked {
        public Spec {
            hosts = Schema.list(hosts);
            subsystems = Schema.list(subsystems);
            fabricEnforced = requireNonNullElse(fabricEnforced, false);
        }

        @Override
        public void check(Validation at) {
            Member.checkSubsystems(subsystems, at);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription("How many host members the zone resolves to.")
            int hosts,

            @JsonPropertyDescription("How many subsystem members the zone resolves to.")
            int subsystems)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
        }
    }

    public Zone() {}

    public Zone(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of(), 0, 0));
    }
}
