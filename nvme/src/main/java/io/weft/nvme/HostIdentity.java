package io.weft.nvme;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.UUID;

/// A host's NQN and Host Identifier. Targets refuse one identifier under two names, so they travel as a pair.
public record HostIdentity(Nqn nqn, UUID id) {
    public static HostIdentity of(UUID id) {
        return new HostIdentity(Nqn.of(id), id);
    }

    /// The identity of a host known only by name. The same name always gives the same identifier.
    public static HostIdentity of(Nqn nqn) {
        return new HostIdentity(nqn, UUID.nameUUIDFromBytes(nqn.value().getBytes(UTF_8)));
    }
}
