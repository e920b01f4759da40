package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_NULL;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import org.jspecify.annotations.Nullable;

/// What a target does not report of itself. Whatever is left out follows from its model number.
@JsonInclude(NON_NULL)
public record Habits(
        @JsonPropertyDescription("Whether a reservation taken through one port holds on all. If false, Weft takes none,"
                + " and volumes are not fenced. The default is false for Ceph's gateways and true for other targets.")
        @Nullable
        Boolean sharedReservations) {}
