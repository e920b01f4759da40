package io.weft.fabric.cdc;

import static io.weft.fabric.cdc.Names.ALICE;
import static io.weft.fabric.cdc.Names.ARRAY;
import static io.weft.fabric.cdc.Names.BOB;
import static io.weft.fabric.cdc.Names.DDC;
import static io.weft.fabric.cdc.Names.MANAGER;
import static io.weft.fabric.cdc.Names.TAPE;
import static io.weft.fabric.cdc.Names.group;
import static io.weft.fabric.cdc.Names.host;
import static io.weft.fabric.cdc.Names.port;
import static io.weft.fabric.cdc.Names.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.fabric.state.StateDatabase;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class StateFormatTest extends ServiceFixture {
    /// The file is what the first release stored, and never changes.
    @BeforeEach
    void openFormatOne() throws IOException {
        stop();
        try (InputStream fixture = getClass().getResourceAsStream("format-1.db")) {
            Files.copy(fixture, directory.resolve(Store.FILE), StandardCopyOption.REPLACE_EXISTING);
        }
        start();
    }

    @Test
    void stateOfFormatOneOpensWhole() throws IOException {
        assertThat(service.nqn()).hasToString("nqn.2014-08.org.nvmexpress:uuid:d3c41187-95d0-4fc1-8574-da9fd4668e70");
        assertThat(service.snapshot().active())
                .containsExactly(new ActiveGroup(2, 2, group(MANAGER, zone("db", ALICE, ARRAY))));
        assertThat(service.pulled().sources()).containsExactly(Endpoint.tcp("192.0.2.9", 8009));
        assertThat(service.history(1).getFirst().who()).isEqualTo("user storage");

        connect(DDC);
        Peer alice = connect(ALICE);
        assertThat(alice.ports()).containsExactly(port(ARRAY, "192.0.2.1", 1).withTls(true));
        assertThat(alice.hosts()).containsExactly(host(ALICE, "192.0.2.100"));

        service.zoning().activate("a test", new ZoneGroupId(service.nqn(), "local"));
        assertThat(connect(BOB).ports())
                .containsExactly(port(TAPE, "2001:db8::9", 7).withFlag(DiscoveryEntry.NOT_CONNECTED, true));
        assertThat(service.snapshot().active())
                .as("keys 1 and 3 were removed")
                .extracting(ActiveGroup::key)
                .containsExactlyInAnyOrder(2, 4);
    }

    @Test
    void aNewerFormatIsRefused() throws IOException {
        assertRefusedAfter("PRAGMA user_version = 99", "has format 99");
    }

    @Test
    void aDamagedGroupIsRefusedRatherThanLeftOut() throws IOException {
        assertRefusedAfter("UPDATE active_group SET body = substr(body, 1, 400)", "is damaged");
    }

    private void assertRefusedAfter(String statement, String reason) throws IOException {
        stop();
        try (var database = StateDatabase.open(directory.resolve(Store.FILE), List.of(List.of()))) {
            database.update(statement);
        }
        assertThatThrownBy(this::start).isInstanceOf(IOException.class).hasMessageContaining(reason);
    }
}
