package io.weft.blockdev.holder;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.blockdev.linux.Descriptor;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A holder and its client are told to stop at once.
class HandOverTest {
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    private final UUID id = UUID.randomUUID();
    private Path socket;
    private Descriptor descriptor;

    @BeforeEach
    void open(@TempDir Path folder) throws IOException {
        socket = folder.resolve("holder.sock");
        descriptor = Descriptor.open(Path.of("/dev/null"), Descriptor.O_RDONLY);
    }

    @AfterEach
    void close() {
        descriptor.close();
    }

    @Test
    void aClientStaysUntilAHolderThatIsLeavingHasASuccessor() throws IOException {
        try (var client = Deposits.open(socket)) {
            client.deposit(id, descriptor);
            try (var holder = Holder.start(socket)) {
                assertThat(client.awaitHeld(PATIENCE)).isTrue();

                assertThat(holder.awaitDispensable(PATIENCE)).isTrue();
                assertThat(client.canHandOver()).isFalse();
            }
            assertThat(client.canHandOver()).isFalse();

            try (var _ = Holder.start(socket)) {
                assertThat(client.awaitHandOver(PATIENCE)).isTrue();
            }
        }
    }

    @Test
    void aHolderStaysUntilAClientThatIsLeavingHasASuccessor() throws IOException {
        try (var holder = Holder.start(socket)) {
            try (var client = Deposits.open(socket)) {
                client.deposit(id, descriptor);

                assertThat(client.canHandOver()).isTrue();
                assertThat(holder.awaitDispensable(Duration.ZERO)).isFalse();
            }
            assertThat(holder.awaitDispensable(Duration.ZERO)).isFalse();

            try (var successor = Deposits.open(socket);
                    var _ = successor.find(id).orElseThrow()) {
                assertThat(holder.awaitDispensable(PATIENCE)).isTrue();
            }
        }
    }
}
