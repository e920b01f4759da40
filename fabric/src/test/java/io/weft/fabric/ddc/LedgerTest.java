package io.weft.fabric.ddc;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LedgerTest {
    private static final Endpoint CDC = Endpoint.tcp("192.0.2.5", 8009);

    /// The file is what the first release stored, and never changes.
    @Test
    void stateOfFormatOneOpensWhole(@TempDir Path directory) throws IOException {
        try (InputStream fixture = getClass().getResourceAsStream("format-1.db")) {
            Files.copy(fixture, directory.resolve("registrations.db"));
        }

        try (var ledger = new Ledger(directory)) {
            assertThat(ledger.pushedTo(CDC))
                    .containsExactly(
                            DiscoveryEntry.subsystem(RunningDdc.SUBSYSTEM, Endpoint.tcp("192.0.2.7", 4420), 1));
            assertThat(ledger.puller(CDC)).contains(new Nqn("nqn.2026-01.com.example:cdc"));
        }
    }
}
