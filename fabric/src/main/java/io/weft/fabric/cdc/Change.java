package io.weft.fabric.cdc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.zoning.Role;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// A step that has been checked against the present state, and is then stored, applied and logged in that order.
sealed interface Change {
    /// Records of one role. One that is replaced is in both lists, with the same id.
    record Records(Role role, List<Registration> removed, List<Registration> added) implements Change {}

    /// Puts a group in force, with `body` as its encoding.
    record Activation(@Nullable ActiveGroup before, ActiveGroup after, Octets body) implements Change {}

    record Deactivation(ActiveGroup before) implements Change {}

    record Configuration(ZoneConfig before, ZoneConfig after) implements Change {}

    /// Begins or ends remembering a discovery controller to pull from.
    record PullSource(Endpoint source, boolean remembered) implements Change {}
}
