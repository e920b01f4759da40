package io.weft.nvme.tls;

import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.TlsPsk;
import java.util.Collection;
import java.util.List;

/// The cipher suites and groups that one side has enabled, each in order of preference.
///
/// @param blockLimit how much one key may protect. Only tests change it.
record Algorithms(List<CipherSuite> suites, List<KeyExchangeGroup> groups, long blockLimit) {
    static final Algorithms ALL =
            new Algorithms(List.of(CipherSuite.values()), List.of(KeyExchangeGroup.values()), RecordCipher.SAFE_BLOCKS);

    Algorithms withSuites(Collection<CipherSuite> enabled) {
        return new Algorithms(preferred(enabled, "cipher suite"), groups, blockLimit);
    }

    Algorithms withGroups(Collection<KeyExchangeGroup> enabled) {
        return new Algorithms(suites, preferred(enabled, "key exchange group"), blockLimit);
    }

    boolean allows(TlsPsk psk) {
        return suites.contains(CipherSuite.of(psk.identity().hash()));
    }

    private static <T extends Enum<T>> List<T> preferred(Collection<T> enabled, String kind) {
        if (enabled.isEmpty()) {
            throw new BadInputException("TLS needs at least one " + kind);
        }
        return enabled.stream().distinct().sorted().toList();
    }
}
