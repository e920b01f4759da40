package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import org.jspecify.annotations.Nullable;

/// A standard Kubernetes condition.
@JsonInclude(NON_EMPTY)
public record Condition(
        @JsonPropertyDescription("What the condition is about.") @Required
        String type,

        @JsonPropertyDescription("True, False or Unknown.") @Required @Pattern("^(True|False|Unknown)$")
        String status,

        @JsonPropertyDescription("The cause, in one CamelCase word.") @Required
        String reason,

        @JsonPropertyDescription("The cause and the next step, for people.") @Nullable
        String message,

        @JsonPropertyDescription("When the status last changed, in RFC 3339 form.") @Required
        String lastTransitionTime,

        @JsonPropertyDescription("The generation that the condition describes.") @Nullable
        Long observedGeneration) {
    public static final String READY = "Ready";

    /// True when the key in the Secret is the only one left in use.
    public static final String KEYS_CURRENT = "KeysCurrent";

    public boolean holds() {
        return "True".equals(status);
    }
}
