package io.weft.nvme.discovery;

import static io.weft.nvme.discovery.DiscoveryStatus.INVALID_INFORMATION;
import static io.weft.nvme.wire.Status.INVALID_FIELD;

import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.net.InetAddress;
import java.util.List;

/// The rules of TP 8010, 5.NEW1, that a DIM command can break by itself.
final class DimRules {
    private DimRules() {}

    static void check(Dim dim) throws StatusException {
        List<DiscoveryEntry> entries = dim.entries();
        boolean update = dim.task() == Dim.Task.UPDATE;
        if (update) {
            require(entries.size() == 2, INVALID_FIELD, "an update needs exactly two entries");
        } else {
            require(!entries.isEmpty(), INVALID_FIELD, "the command has no entry");
            long addressless = entries.stream()
                    .filter(entry -> entry.address().address().isEmpty())
                    .count();
            require(addressless <= 1, INVALID_FIELD, "only one entry may leave its address empty");
        }
        boolean hosts = dim.entity().registersHosts();
        if (hosts) {
            require(!dim.portLocal(), INVALID_FIELD, "only a DDC may set Port Local");
            require(dim.keyType() == EntryKey.Type.ADDRESS, INVALID_FIELD, "a host's entry key must be TRADDR based");
            require(dim.format() == EntryFormat.EXTENDED, INVALID_INFORMATION, "a host's entry must be extended");
        }
        // The first entry of an update is only a key, and its other fields are ignored.
        for (DiscoveryEntry entry : update ? entries.subList(1, 2) : entries) {
            if (hosts) {
                checkHost(entry);
            } else {
                require(entry.hostId().isEmpty(), INVALID_INFORMATION, "a subsystem's entry has a Host Identifier");
            }
            if (dim.task() != Dim.Task.DEREGISTER) {
                checkUsable(entry, hosts);
            }
        }
    }

    private static void checkHost(DiscoveryEntry entry) throws StatusException {
        int numbers = entry.subsystemType()
                | entry.requirements()
                | entry.portId()
                | entry.controllerId()
                | entry.adminQueueSize();
        require(
                numbers == 0 && entry.address().service().isEmpty(),
                INVALID_INFORMATION,
                "a host's entry uses a field that only a subsystem has");
        require(entry.hostId().isPresent(), INVALID_INFORMATION, "a host's entry has no Host Identifier");
    }

    /// What is registered is passed on to other hosts, so it must mean something to them.
    private static void checkUsable(DiscoveryEntry entry, boolean host) throws StatusException {
        TransportAddress address = entry.address();
        // An empty address becomes the sender's, which is an IP address whatever family the entry states.
        if (address.isIp()
                || address.type() == TransportAddress.TCP
                || address.address().isEmpty()) {
            require(
                    address.address().isEmpty() || address.ip().isPresent(),
                    INVALID_INFORMATION,
                    address + " is not an address of its family");
            require(
                    host || address.ip().filter(InetAddress::isAnyLocalAddress).isEmpty(),
                    INVALID_INFORMATION,
                    address + " is a wildcard, which would send each host to itself");
            require(host || address.port().isPresent(), INVALID_INFORMATION, address + " has no port number");
        }
        int type = entry.subsystemType();
        require(
                host || (type >= DiscoveryEntry.REFERRAL && type <= DiscoveryEntry.CURRENT_DISCOVERY),
                INVALID_INFORMATION,
                "subsystem type " + type + " is reserved");
    }

    private static void require(boolean holds, Status status, String otherwise) throws StatusException {
        if (!holds) {
            throw new StatusException(status, otherwise);
        }
    }
}
