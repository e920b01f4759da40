package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;
import java.util.Map;

/// A Kubernetes label selector. An empty one selects every node.
@JsonInclude(NON_EMPTY)
public record NodeSelector(
        @JsonPropertyDescription("Labels that a node must have, with these values.")
        Map<String, String> matchLabels,

        @JsonPropertyDescription("Requirements that a node's labels must all meet.") @Size(max = 16)
        List<Requirement> matchExpressions)
        implements Checked {
    public enum Operator {
        @JsonProperty("In")
        IN,
        @JsonProperty("NotIn")
        NOT_IN,
        @JsonProperty("Exists")
        EXISTS,
        @JsonProperty("DoesNotExist")
        DOES_NOT_EXIST
    }

    @JsonInclude(NON_EMPTY)
    @ValidationRule(
            value =
                    "(self.operator == 'In' || self.operator == 'NotIn') == (has(self.values) && size(self.values) > 0)",
            message = Requirement.VALUES)
    public record Requirement(
            @JsonPropertyDescription("The label's key.") @Required @Size(min = 1, max = 317)
            String key,

            @JsonPropertyDescription("In, NotIn, Exists or DoesNotExist.") @Required
            Operator operator,

            @JsonPropertyDescription("The values for In and NotIn.")
            List<String> values)
            implements Checked {
        static final String VALUES = "In and NotIn need values; Exists and DoesNotExist take none";

        public Requirement {
            values = Schema.list(values);
        }

        boolean matches(Map<String, String> labels) {
            return switch (operator) {
                case IN -> values.contains(labels.get(key));
                case NOT_IN -> !values.contains(labels.get(key));
                case EXISTS -> labels.containsKey(key);
                case DOES_NOT_EXIST -> !labels.containsKey(key);
            };
        }

        @Override
        public void check(Validation at) {
            at.require((operator == Operator.IN || operator == Operator.NOT_IN) == !values.isEmpty(), VALUES);
        }
    }

    public NodeSelector {
        matchLabels = requireNonNullElse(matchLabels, Map.of());
        matchExpressions = Schema.list(matchExpressions);
    }

    public boolean matches(Map<String, String> labels) {
        return labels.entrySet().containsAll(matchLabels.entrySet())
                && matchExpressions.stream().allMatch(requirement -> requirement.matches(labels));
    }

    @Override
    public void check(Validation at) {
        matchLabels.forEach(
                (key, value) -> at.field("matchLabels").require(value != null, quote(key) + " has no value"));
    }
}
