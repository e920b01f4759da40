package io.weft.nvme.auth;

import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.Hash;
import java.util.List;

/// The hashes and groups that one side allows, each in order of preference.
public record DhchapAlgorithms(List<Hash> hashes, List<DhGroup> groups) {
    public static final DhchapAlgorithms ALL = new DhchapAlgorithms(List.of(Hash.values()), List.of(DhGroup.values()));

    public DhchapAlgorithms {
        hashes = hashes.stream().distinct().toList();
        groups = groups.stream().distinct().toList();
        if (hashes.isEmpty() || groups.isEmpty()) {
            throw new BadInputException("DH-HMAC-CHAP needs at least one hash and one group");
        }
    }

    /// A TLS key needs an exchange to come from, and a hash that a cipher suite has.
    List<Hash> hashesFor(Purpose purpose) {
        return hashes.stream()
                .filter(hash -> !purpose.generatesKey() || hash != Hash.SHA512)
                .toList();
    }

    List<DhGroup> groupsFor(Purpose purpose) {
        return groups.stream()
                .filter(group -> !purpose.generatesKey() || group != DhGroup.NULL)
                .toList();
    }

    void requireUsableForConcatenation() {
        if (hashesFor(Purpose.NEW_TLS_PSK).isEmpty()
                || groupsFor(Purpose.NEW_TLS_PSK).isEmpty()) {
            throw new BadInputException("concatenation needs SHA256 or SHA384, and a group other than NULL");
        }
    }
}
