package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// `weft attach`.
class AttachIT {
    private final Machine machine = Machine.local();

    @TempDir
    Path folder;

    @Test
    void fioVerifiesThroughTheDeviceOverTlsAndSigtermRemovesIt() throws Exception {
        ConfiguredKey key = ConfiguredKey.generate();
        Path keyFile = Files.writeString(folder.resolve("psk"), key.reveal());
        try (var array = new Array(folder, 2, ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)));
                Running attach =
                        attach(array, "--nsid=2", "--psk-file", keyFile).start()) {
            String device = deviceOf(attach);
            String backing = Blocks.backingFile(device);

            machine.run(Blocks.fio(device));
            Blocks.write(machine, device, 0, 'a').output();

            attach.stop().orFail();
            assertThat(Blocks.backingFile(device)).isNotEqualTo(backing);
            assertThat(array.stored(array.namespace(1), 0, Blocks.BYTES)).isEqualTo(Blocks.of('a'));
            assertThat(array.stored(array.namespace(0), 0, Blocks.BYTES)).containsOnly(0);
        }
    }

    @Test
    void theDeviceFollowsTheSizeAndAKilledCommandsDeviceIsRemovedByTheNext() throws Exception {
        try (var array = new Array(folder, 1);
                Running first = attach(array).start()) {
            String device = deviceOf(first);
            String backing = Blocks.backingFile(device);
            UUID namespace = array.namespace(0);
            array.grow(namespace, 2 * Array.NAMESPACE_BYTES);
            eventually().until(() -> Blocks.sizeOf(machine, device) == 2 * Array.NAMESPACE_BYTES);

            first.kill();

            try (Running second = attach(array, "--read-only").start()) {
                assertThat(Blocks.write(machine, deviceOf(second), 0, 'a').run().succeeded())
                        .isFalse();
                eventually().until(() -> !Blocks.backingFile(device).equals(backing));
            }
        }
    }

    @Test
    void aChoiceOfNamespacesIsLeftToTheUser() throws Exception {
        try (var array = new Array(folder, 2)) {
            Result result = attach(array).run();

            assertThat(result.status()).isOne();
            assertThat(result.err()).hasLineCount(1).contains("[1, 2]; choose one with --nsid");
        }
    }

    private Command attach(Array array, Object... flags) {
        return machine.weft("attach", array.port() + "/" + Array.NQN, "--frontend=loop", flags);
    }

    private static String deviceOf(Running attach) {
        return attach.awaitLine("/dev/loop\\d+").group();
    }
}
