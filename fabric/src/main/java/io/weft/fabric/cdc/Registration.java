package io.weft.fabric.cdc;

import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.zoning.Role;

/// One registration record.
///
/// @param id rises with age, and survives updates of the record
/// @param owner the host NQN of the connection that registered it, or the address that it was pulled from. Unlike the
///     entity, which the registrant states, TLS vouches for it.
/// @param portLocal whether a DDC said that the port is presented through the one that registered it
public record Registration(long id, String owner, Entity entity, boolean portLocal, DiscoveryEntry entry) {
    public Role role() {
        return entity.registersHosts() ? Role.HOST : Role.SUBSYSTEM;
    }

    /// Whose connection to the CDC the entry's NCC flag reports on.
    String witness() {
        return role() == Role.HOST ? entry.nqn().value() : owner;
    }

    Registration withId(long other) {
        return new Registration(other, owner, entity, portLocal, entry);
    }

    Registration withEntry(DiscoveryEntry other) {
        return new Registration(id, owner, entity, portLocal, other);
    }

    @Override
    public String toString() {
        return role() == Role.HOST
                ? "host " + entry.nqn() + " at " + entry.address()
                : "subsystem " + entry.nqn() + " at " + entry.address() + " port ID " + entry.portId();
    }
}
