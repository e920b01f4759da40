package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;

/// Plays the operator's part in a rotation: publish, move, retire.
final class Rotation implements AutoCloseable {
    private final Node node;
    private final Path file;
    private final KeyDirectory keys;
    private ConfiguredKey key = ConfiguredKey.generate();
    private long generation = 1;

    Rotation(Node node, Path folder) throws IOException {
        this.node = node;
        file = Files.writeString(folder.resolve("psk"), key.reveal());
        keys = KeyDirectory.open(folder);
    }

    ControllerTls tls() {
        return ControllerTls.of(TlsMode.REQUIRED, keys);
    }

    Subsystem.Builder route(Endpoint port) throws IOException {
        return node.route(port, generation, key);
    }

    void next(Endpoint port, Volume volume) throws IOException {
        ConfiguredKey old = key;
        key = ConfiguredKey.generate();
        generation++;
        publish(List.of(key, old));
        node.engine.update(route(port).addKeys(node.seal(generation - 1, old)).build());
        eventually().until(() -> node.now(volume).getPaths(0).getKeyGeneration() == generation);
        publish(List.of(key));
        node.engine.update(route(port).build());
    }

    private void publish(List<ConfiguredKey> accepted) throws IOException {
        Files.write(file, accepted.stream().map(ConfiguredKey::reveal).toList());
        keys.reload();
    }

    /// The present key in the forms that could leak.
    List<String> secrets() {
        byte[] psk = key.retain(node.host.nqn())
                .tlsPsk(Array.NQN, IdentityVersion.V1)
                .secret();
        return List.of(
                key.reveal(),
                // How a retained key begins once it is unsealed.
                "retained 01",
                new String(psk, ISO_8859_1),
                Base64.getEncoder().encodeToString(psk).substring(0, 40),
                HexFormat.of().formatHex(psk));
    }

    @Override
    public void close() {
        keys.close();
    }
}
