package io.weft.nvme.discovery;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import java.util.List;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.Size;

class KickstartRecordsTest {
    @Provide
    Arbitrary<List<TransportAddress>> addresses() {
        return Entries.subsystems().map(DiscoveryEntry::address).list().ofMaxSize(4);
    }

    @Property(seed = "8010", tries = 100)
    void decodesWhatItEncodes(@ForAll("addresses") List<TransportAddress> addresses) {
        assertThat(KickstartRecords.decode(KickstartRecords.encode(addresses))).isEqualTo(addresses);
    }

    @Property(seed = "8010", tries = 100)
    void anyBytesOfTheRightLengthAreRecords(@ForAll @Size(580) byte[] bytes) {
        assertThat(KickstartRecords.decode(bytes)).hasSize(2);
    }

    @Example
    void aRecordIsPackedInto290Bytes() {
        byte[] record = KickstartRecords.encode(List.of(TransportAddress.of(Endpoint.tcp("192.0.2.7", 8009))));
        assertThat(new String(record, US_ASCII)).isEqualTo("\3\1%-32s%-256s".formatted("8009", "192.0.2.7"));
    }
}
