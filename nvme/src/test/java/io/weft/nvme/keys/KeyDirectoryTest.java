package io.weft.nvme.keys;

import static io.weft.nvme.keys.DerivationTest.HOST;
import static io.weft.nvme.keys.DerivationTest.SUBSYSTEM;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Nqn;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KeyDirectoryTest {
    private final ConfiguredKey first = ConfiguredKey.generate();
    private final ConfiguredKey second = ConfiguredKey.generate();

    @TempDir
    Path directory;

    private static TlsPsk psk(ConfiguredKey key) {
        return key.retain(HOST).tlsPsk(SUBSYSTEM, IdentityVersion.V1);
    }

    private static boolean accepts(KeySource keys, ConfiguredKey key) {
        return keys.find(psk(key).identity()).contains(psk(key));
    }

    /// What the kubelet does when a Secret changes.
    private void project(String revision, String content) throws IOException {
        Files.writeString(Files.createDirectory(directory.resolve(revision)).resolve("psk"), content);
        Path link = Files.createSymbolicLink(directory.resolve("..data_tmp"), Path.of(revision));
        Files.move(link, directory.resolve("..data"), StandardCopyOption.ATOMIC_MOVE);
    }

    @Test
    void followsAMountedSecretThroughARotation() throws IOException {
        project("..1", first.reveal());
        Files.createSymbolicLink(directory.resolve("psk"), Path.of("..data/psk"));
        var changes = new AtomicInteger();
        try (var keys = KeyDirectory.open(directory);
                var _ = keys.onChange(changes::incrementAndGet)) {
            assertThat(accepts(keys, second)).isFalse();
            project("..2", second.reveal() + "\n" + first.reveal());
            await().until(() -> changes.get() == 1);
            assertThat(accepts(keys, first) && accepts(keys, second)).isTrue();
            project("..3", second.reveal());
            await().until(() -> changes.get() == 2);
            assertThat(accepts(keys, first)).isFalse();
            assertThat(keys.hasOwnKey(HOST, SUBSYSTEM)).isFalse();
        }
    }

    @Test
    void aBadFileKeepsItsKeysWhileOthersChange() throws IOException {
        Files.writeString(directory.resolve("psk"), first.reveal());
        try (var keys = KeyDirectory.open(directory)) {
            Files.writeString(directory.resolve("psk"), "oops");
            Files.writeString(directory.resolve("hosts"), psk(second).reveal());
            keys.reload();
            assertThat(accepts(keys, first) && accepts(keys, second)).isTrue();
            assertThat(keys.problems()).singleElement().asString().contains("psk, line 1");
        }
    }

    @Test
    void aDirectoryThatVanishesKeepsItsKeys() throws IOException {
        Path inner = Files.createDirectory(directory.resolve("keys"));
        Files.writeString(inner.resolve("psk"), first.reveal());
        try (var keys = KeyDirectory.open(inner)) {
            Files.move(inner, directory.resolve("elsewhere"));
            keys.reload();
            assertThat(accepts(keys, first)).isTrue();
            assertThat(keys.problems()).singleElement().asString().contains("not a directory");
        }
    }

    @Test
    void aHostsOwnKeyIsForItAloneAndEndsWithItsLine() throws IOException {
        Files.writeString(directory.resolve("hosts"), psk(first).reveal());
        try (var keys = KeyDirectory.open(directory)) {
            assertThat(keys.hasOwnKey(HOST, SUBSYSTEM)).isTrue();
            assertThat(keys.hasOwnKey(HOST, Nqn.DISCOVERY)).isFalse();
            assertThat(keys.hasOwnKey(new Nqn("nqn.other"), SUBSYSTEM)).isFalse();
            Files.writeString(directory.resolve("hosts"), "");
            keys.reload();
            assertThat(accepts(keys, first)).isFalse();
        }
    }

    @Test
    void aKeyForEveryHostCountsOnlyInTheFileNamedPsk() throws IOException {
        Files.writeString(directory.resolve("psk.old"), first.reveal());
        assertThatThrownBy(() -> KeyDirectory.open(directory))
                .hasMessageContaining("psk.old, line 1: the key names no host");
    }
}
