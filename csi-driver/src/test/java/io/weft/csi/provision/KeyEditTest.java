package io.weft.csi.provision;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.v1.Csi.Volume;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A Secret among the manifests is edited between two polls of the folder.
class KeyEditTest {
    private final Closer parts = new Closer();
    private final AtomicInteger refusals = new AtomicInteger();
    private volatile ConfiguredKey accepted = ConfiguredKey.generate();
    private volatile Runnable atHandshake = () -> {};

    @TempDir
    Path folder;

    private Target target;
    private CsiClient csi;
    private Volume volume;

    private final class Keys implements KeySource {
        @Override
        public List<TlsPsk> find(PskIdentity identity) {
            atHandshake.run();
            List<TlsPsk> found = KeySource.of(accepted).find(identity);
            if (found.isEmpty()) {
                refusals.incrementAndGet();
            }
            return found;
        }

        @Override
        public List<DhchapKeys> dhchapKeys(Nqn host) {
            return List.of();
        }

        @Override
        public boolean hasOwnKey(Nqn host, Nqn subsystem) {
            return false;
        }
    }

    @BeforeEach
    void start() throws IOException {
        var tls = ControllerTls.of(TlsMode.REQUIRED, new Keys());
        target = parts.add(Target.start(new TargetOptions(Array.NQN, folder.resolve("target"), tls)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowAnyHost()
                .capacity(Array.CAPACITY)
                .threads(1)));
        Path manifests = folder.resolve("manifests");
        DurableFiles.write(
                manifests.resolve("array.yaml"),
                Array.manifest(target.endpoint().port(), "[]") + "  tls: {secretRef: {name: psk}}\n");
        editSecret(accepted);
        Path socket = folder.resolve("csi.sock");
        var options = new DriverOptions(
                socket, folder.resolve("state"), Optional.of(manifests), Optional.empty(), Optional.empty(), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        csi = parts.add(new CsiClient(socket));
        volume = csi.create(claim("volume", Array.MIB, block()));
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    @Test
    void aCallJustAfterTheEditNeverOffersTheRetiredKey() {
        rotate();

        csi.delete(volume);

        assertThat(target.namespaces()).isEmpty();
        assertThat(refusals).hasValue(0);
    }

    @Test
    void aCallWhoseKeyIsRetiredWhileItConnectsTakesTheNewOne() {
        atHandshake = () -> {
            atHandshake = () -> {};
            rotate();
        };

        csi.delete(volume);

        assertThat(target.namespaces()).isEmpty();
        assertThat(refusals).hasValue(1);
    }

    @Test
    void aKeyThatIsSimplyWrongIsOfferedOnce() {
        accepted = ConfiguredKey.generate();

        assertThatThrownBy(() -> csi.delete(volume)).hasMessageContainingAll("UNAVAILABLE", "unknown_psk_identity");

        assertThat(refusals).hasValue(1);
    }

    private void rotate() {
        accepted = ConfiguredKey.generate();
        editSecret(accepted);
    }

    private void editSecret(ConfiguredKey key) {
        try {
            DurableFiles.write(folder.resolve("manifests/psk.yaml"), """
                    apiVersion: v1
                    kind: Secret
                    metadata: {name: psk}
                    stringData: {psk: "%s"}
                    """.formatted(key.reveal()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
