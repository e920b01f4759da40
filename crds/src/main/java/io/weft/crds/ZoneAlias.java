package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Plural;
import io.fabric8.kubernetes.model.annotation.Version;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// A member list that zones share.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("A named list of members that Zones can share.")
@Plural("zonealiases")
@ValidationRule(value = Schema.SHORT_NAME, message = Schema.SHORT_NAME_MESSAGE)
public final class ZoneAlias extends WeftResource<ZoneAlias.Spec, ZoneAlias.Status> {
    public record Spec(
            @JsonPropertyDescription("What the alias stands for among a Zone's hosts.")
            @Size(max = Member.MAX_PER_LIST)
            @ValidationRule(value = Spec.FLAT, message = Spec.FLAT_MESSAGE)
            List<Member> hosts,

            @JsonPropertyDescription("What the alias stands for among a Zone's subsystems.")
            @Size(max = Member.MAX_PER_LIST)
            @ValidationRule(value = Member.NO_SELECTOR, message = Member.NO_SELECTOR_MESSAGE)
            @ValidationRule(value = Spec.FLAT, message = Spec.FLAT_MESSAGE)
            List<Member> subsystems)
            implements Checked {
        static final String FLAT = "self.all(m, !has(m.alias))";
        static final String FLAT_MESSAGE = "an alias cannot hold another alias";

        public Spec {
            hosts = Schema.list(hosts);
            subsystems = Schema.list(subsystems);
        }

        @Override
        public void check(Validation at) {
            at.field("hosts").require(hosts.stream().allMatch(member -> member.alias() == null), FLAT_MESSAGE);
            at.field("subsystems")
                    .require(subsystems.stream().allMatch(member -> member.alias() == null), FLAT_MESSAGE);
            Member.checkSubsystems(subsystems, at);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
        }
    }

    public ZoneAlias() {}

    public ZoneAlias(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of()));
    }
}
