package io.weft.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;

/// An existing namespace that the administrator lets Weft hand out.
public record PoolNamespace(
        @JsonPropertyDescription("The namespace's UUID, or its NGUID as 32 hexadecimal digits, in lower case.")
        @Required
        @Size(max = 36)
        @Pattern("^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})$")
        String id,

        @JsonPropertyDescription("If it holds data when it is claimed: Refuse passes it over, Adopt hands the data to"
                + " the claim, and Wipe zeroes it.")
        @Default("Refuse")
        ExistingData existingData) {
    public enum ExistingData {
        @JsonProperty("Refuse")
        REFUSE,
        @JsonProperty("Adopt")
        ADOPT,
        @JsonProperty("Wipe")
        WIPE
    }

    public PoolNamespace {
        existingData = requireNonNullElse(existingData, ExistingData.REFUSE);
    }
}
