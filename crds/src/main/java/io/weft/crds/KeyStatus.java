package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import java.util.List;

/// How far a rotation has come.
@JsonInclude(NON_EMPTY)
public record KeyStatus(
        @JsonPropertyDescription("The newest generation of the key. The first is 1.")
        long generation,

        @JsonPropertyDescription("Every generation that is still accepted, oldest first.")
        List<Long> accepted,

        @JsonPropertyDescription("The hosts that keep an older generation from being retired; the first 100.")
        List<String> laggingHosts,

        @JsonPropertyDescription("The Secret of per-host keys, for the target or CDC to load.")
        String targetSecret) {
    public KeyStatus {
        accepted = Schema.list(accepted);
        laggingHosts = Schema.list(laggingHosts);
    }
}
