package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.fabric.target.CephCatalog.Contents;
import io.weft.fabric.target.CephCatalog.Head;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CephCatalogTest {
    private static Map<String, String> fixture() throws IOException {
        return fixture(1);
    }

    private static Map<String, String> fixture(int format) throws IOException {
        var properties = new Properties();
        try (InputStream in = CephCatalogTest.class.getResourceAsStream("ceph-format-" + format + ".properties")) {
            properties.load(in);
        }
        var entries = new HashMap<String, String>();
        properties.stringPropertyNames().forEach(key -> entries.put(key, properties.getProperty(key)));
        return entries;
    }

    private static UUID id(int number) {
        return new UUID(0x4000, Long.MIN_VALUE + number);
    }

    @Test
    void formatOneOpensWhole() throws IOException {
        Contents contents = CephCatalog.parse(fixture(), SUBSYSTEM, "the pool").orElseThrow();

        var holder = new HostIdentity(Bench.ALPHA.host().nqn(), id(1));
        var reservation = new Reservation(3, false, Map.of(holder, -7L), ReservationType.WRITE_EXCLUSIVE, holder);
        assertThat(contents.head())
                .isEqualTo(new Head(1, SUBSYSTEM.value(), "0123456789abcdef0123", 2, 9, 12, 1, null, false));
        assertThat(contents.namespaces().values())
                .containsExactly(
                        new NamespaceRecord(2, id(2), 256, 4096, false, true),
                        new NamespaceRecord(10, id(10), 2048, 512, true, false).withReservation(reservation));
        assertThat(contents.incomplete()).extracting(NamespaceRecord::uuid).containsExactly(id(11));
    }

    @Test
    void formatTwoHasHostsInTheRowsThatHaveChangedSinceFormatOne() throws IOException {
        Contents contents = CephCatalog.parse(fixture(2), SUBSYSTEM, "the pool").orElseThrow();

        assertThat(contents.head().restricted()).isTrue();
        assertThat(contents.namespaces().values())
                .map(NamespaceRecord::hosts)
                .containsExactly(Set.of(), Set.of(Bench.ALPHA.host().nqn()));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            head         | "format":1      | "format":3,"more":0 | run the newer release
            head         | "format":1      | "format":2          | is damaged
            head         | example:array   | example:other       | holds the subsystem
            namespace.10 | "complete":true,| ''                  | is damaged
            namespace.10 | ]}              | ''                  | is damaged
            """)
    void whatCannotBeTrustedIsRefused(String key, String from, String to, String words) throws IOException {
        Map<String, String> entries = fixture();
        entries.put(key, entries.get(key).replace(from, to));

        assertThatThrownBy(() -> CephCatalog.parse(entries, SUBSYSTEM, "the pool"))
                .hasMessageContaining(words);
    }

    @Test
    void rowsWithoutAHeadAreNotTakenForAnEmptyPool() throws IOException {
        Map<String, String> entries = fixture();
        entries.remove("head");

        assertThatThrownBy(() -> CephCatalog.parse(entries, SUBSYSTEM, "the pool"))
                .hasMessageContaining("is damaged");
    }
}
