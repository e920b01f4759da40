package io.weft.nvme.host;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.tls.TlsMode;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WayTest {
    private static final HostIdentity HOST = HostIdentity.of(new Nqn("nqn.2026-01.com.example:host"));

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            REQUIRED  | false | tls, tls           | 2 tls, 1 tls
            REQUIRED  | false | tls, chap          | 2 tls
            REQUIRED  | false | chap               | ''
            REQUIRED  | false | tls chap, tls      | 2 tls chap, 1 tls
            PERMITTED | false | tls, tls           | 2 tls, 1 tls, plain
            PERMITTED | false | tls chap, tls chap | 2 tls chap, 1 tls chap, 2 chap, 1 chap
            DISABLED  | false | chap, tls          | 2 chap
            DISABLED  | true  | chap, chap         | 2 concat, 1 concat
            DISABLED  | true  | tls                | ''
            """)
    void triesTheStrongestFirstAndNothingWeakerThanIsAllowed(
            TlsMode mode, boolean concatenate, String held, String expected) {
        List<String> newestFirst = List.of(held.split(", ", -1));
        var generations = new LinkedHashMap<Long, HostKeys>();
        newestFirst.forEach(kinds -> generations.put((long) newestFirst.size() - generations.size(), keys(kinds)));

        assertThat(Way.of(HOST, mode, concatenate, generations).stream()
                        .map(WayTest::describe)
                        .collect(Collectors.joining(", ")))
                .isEqualTo(expected);
    }

    private static HostKeys keys(String kinds) {
        return new HostKeys(
                Optional.<TlsKey>of(ConfiguredKey.generate()).filter(_ -> kinds.contains("tls")),
                IdentityVersion.V1,
                Optional.of(DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256)))
                        .filter(_ -> kinds.contains("chap")));
    }

    private static String describe(Way way) {
        return (way.generation().isPresent() ? way.generation().getAsLong() : "plain")
                + (way.options().tls().mode() == TlsMode.REQUIRED ? " tls" : "")
                + way.options()
                        .auth()
                        .map(auth -> auth.concatenation().isPresent() ? " concat" : " chap")
                        .orElse("");
    }
}
