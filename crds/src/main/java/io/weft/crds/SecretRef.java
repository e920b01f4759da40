package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;

/// A Secret in Weft's own namespace.
public record SecretRef(
        @JsonPropertyDescription("The name of a Secret in Weft's namespace.")
        @Required
        @Size(max = 253)
        @Pattern(Schema.NAME)
        String name) {}
