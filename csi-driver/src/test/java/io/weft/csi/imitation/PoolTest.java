package io.weft.csi.imitation;

import static io.weft.csi.imitation.ImitatedNamespace.BLOCK;
import static io.weft.csi.imitation.ImitatedNamespace.BLOCKS;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.wire.IdentifyController.Field;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// The CSI controller's work on the pools of imitated targets.
class PoolTest {
    private final Closer parts = new Closer();

    @TempDir
    Path folder;

    private ImitatedNamespace namespace;
    private CsiClient csi;

    @AfterEach
    void stop() {
        parts.close();
    }

    private void start(ImitatedTarget target, String habits) throws IOException {
        parts.add(target);
        namespace = target.namespace();
        var ports = target.ports.stream()
                .map(port -> "{address: 127.0.0.1, port: " + port.endpoint().port() + "}")
                .toList();
        Path manifest = Files.writeString(
                folder.resolve("array.yaml"), """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array}
                spec: {nqn: %s, ports: %s, pool: [{id: %s}], habits: {%s}}
                """.formatted(ImitatedTarget.NQN, ports, namespace.id, habits));
        Path socket = folder.resolve("csi.sock");
        var options = new DriverOptions(
                socket, folder.resolve("state"), Optional.of(manifest), Optional.empty(), Optional.empty(), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        csi = parts.add(new CsiClient(socket));
    }

    private void claimUseAndDelete() {
        Volume volume = csi.create(CsiClient.claim("pvc-1", BLOCKS * BLOCK, CsiClient.block()));
        assertThat(volume.getVolumeId()).startsWith("v2:" + namespace.id + ":").endsWith(":lab-storage");
        byte[] data = new byte[BLOCK];
        Arrays.fill(data, (byte) 1);
        namespace.store(5, data);
        namespace.store(BLOCKS - 1, data);

        csi.delete(volume);

        assertThat(namespace.isBlank()).isTrue();
    }

    @Test
    void aNamespaceIsFoundThoughTheFirstPortShowsNoneAndIsLeftThin() throws IOException {
        start(ImitatedTarget.ontap(), "");

        claimUseAndDelete();

        assertThat(namespace.allocatedBlocks()).isZero();
    }

    @ParameterizedTest
    @CsvSource({"Ceph bdev Controller, '', false", "Another, 'sharedReservations: false', false", "Another, '', true"})
    void aGatewayIsLeftWithoutAReservationThatWouldStopTheNextOwner(String model, String habits, boolean reserved)
            throws IOException {
        var target = ImitatedTarget.cephGateways();
        target.callItself(model);
        target.port(1).reserveForStranger();
        start(target, habits);

        claimUseAndDelete();

        assertThat(target.port(1).isReserved()).isEqualTo(reserved);
    }

    @ParameterizedTest
    @CsvSource({"0xc, Dataset Management does nothing", "0x8, only Write Zeroes", "0, only Write"})
    void whereNothingCanBeFreedOnlyTheDataIsOverwritten(int commands, String kind) throws IOException {
        var target = ImitatedTarget.plain();
        target.port(0).identity.set(Field.OPTIONAL_IO_COMMANDS, commands);
        target.namespace().ignoresDeallocation = true;
        start(target, "");

        claimUseAndDelete();

        assertThat(namespace.allocatedBlocks()).as(kind).isEqualTo(2);
    }
}
