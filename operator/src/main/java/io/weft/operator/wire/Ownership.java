package io.weft.operator.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.zoning.ZoneGroupId;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;

/// How one DiscoveryController's records are told from everyone else's on a CDC, with nothing remembered.
///
/// A CDC does not say who registered a port, so ports carry a mark as their symbolic name. It cannot list ZoneGroups,
/// so zones are spread over a fixed set of them: few enough to read them all, and enough that one change resends
/// little.
///
/// These names are stored on CDCs. Changing how they are made would orphan what is there.
public record Ownership(Nqn manager, String controller) {
    private static final int GROUPS = 32;
    private static final int NAME_SHOWN = 16;
    private static final int HASH_SHOWN = 8;

    Entity entity() {
        return Entity.of(Entity.Type.DDC, Nqn.of(id()), "weft " + controller);
    }

    DiscoveryEntry mark(DiscoveryEntry port) {
        return port.withAttributes(List.of(Attribute.symbolicName(label())));
    }

    boolean owns(DiscoveryEntry port) {
        return port.symbolicName().filter(label()::equals).isPresent();
    }

    List<ZoneGroupId> groups() {
        String prefix = controller.substring(0, Math.min(controller.length(), NAME_SHOWN)) + "-"
                + id().toString().substring(0, HASH_SHOWN);
        return IntStream.range(0, GROUPS)
                .mapToObj(index -> new ZoneGroupId(manager, prefix + "-" + index))
                .toList();
    }

    /// The index in [#groups] of the group that holds a zone. The Java platform fixes the hash of a string.
    static int groupOf(String zone) {
        return Math.floorMod(zone.hashCode(), GROUPS);
    }

    private String label() {
        return "weft:" + id();
    }

    private UUID id() {
        return UUID.nameUUIDFromBytes((manager + " " + controller).getBytes(UTF_8));
    }
}
