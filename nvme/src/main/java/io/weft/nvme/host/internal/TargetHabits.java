package io.weft.nvme.host.internal;

import io.weft.nvme.wire.IdentifyController;
import java.util.Map;
import java.util.Optional;

/// What can be known of a target only from its model number. Whatever a target reports or shows stays out of here.
///
/// @param sharesReservations whether a reservation that is taken through one port holds on all of them
public record TargetHabits(boolean sharesReservations) {
    /// Those of a target that follows the specification.
    public static final TargetHabits STANDARD = new TargetHabits(true);

    private static final Map<String, TargetHabits> BY_MODEL = Map.of(
            // Each of Ceph's gateways is an SPDK target with reservations of its own.
            "Ceph bdev Controller", new TargetHabits(false));

    /// An administrator's word, which counts before the table wherever it is given.
    public record Overrides(Optional<Boolean> sharesReservations) {
        public static final Overrides NONE = new Overrides(Optional.empty());
    }

    public static TargetHabits of(IdentifyController identity) {
        return BY_MODEL.getOrDefault(identity.model(), STANDARD);
    }

    public TargetHabits with(Overrides overrides) {
        return new TargetHabits(overrides.sharesReservations().orElse(sharesReservations));
    }
}
