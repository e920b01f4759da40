package io.weft.fabric.target;

import static io.weft.fabric.target.BareHost.BLOCK;
import static io.weft.fabric.target.BareHost.block;
import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.Status;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FullDiskTest {
    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @ParameterizedTest
    @ValueSource(strings = {"ext4", "xfs"})
    void onAFullDiskTheTargetReservesStartsAndDeletes(String type) throws Exception {
        Disk disk = bench.own(type.equals("xfs") ? Disk.xfs(directory) : Disk.ext4(directory));
        TargetOptions options =
                options(disk.root.resolve("state")).namespace(MIB).namespace(MIB);
        Target first = bench.target(options);
        BareHost host = bench.own(new BareHost(first.endpoint(), ALPHA));
        host.write(1, 0, 'k').succeeds();
        for (int block = 0; block < 100; block++) {
            host.write(2, block, 'd').succeeds();
        }

        for (int key = 1; key <= 10; key++) {
            disk.fill();
            host.reserve(1, ReservationCommand.of(Action.REGISTER, 0, key).persisting())
                    .succeeds();
            host.reserve(1, ReservationCommand.of(Action.UNREGISTER, key, 0)).succeeds();
        }
        disk.fill();
        assertThat(host.write(1, 200, 'f').status()).isEqualTo(Status.CAPACITY_EXCEEDED);
        first.close();
        disk.remount();
        disk.fill();

        host = bench.own(new BareHost(bench.target(options).endpoint(), ALPHA));
        assertThat(host.read(1, 0).succeeds()).isEqualTo(block('k'));
        disk.fill();
        host.admin.send(NamespaceManagement.delete(2)).succeeds();
        assertThat(disk.root.resolve("state/namespaces").toFile().list()).hasSize(1);
    }

    @Test
    void theDefaultCapacityCanAllBeWrittenAndARestartKeepsIt() throws Exception {
        Disk disk = bench.own(Disk.ext4(directory));
        Files.write(disk.root.resolve("another's"), new byte[80 * MIB]);
        TargetOptions options = options(disk.root.resolve("state"));
        Target first = bench.target(options);
        var admin = new NamespaceAdmin(bench.controller(first, ALPHA));
        long capacity = admin.unallocatedBytes();
        assertThat(capacity).isBetween(32L * MIB, 80L * MIB);
        admin.attach(admin.create(capacity, BLOCK));

        var io = bench.session(first, ALPHA)
                .open(first.namespaces().getFirst(), false)
                .blocking(PATIENCE);
        io.write(0, new byte[(int) capacity]);
        io.flush();
        first.close();

        Target second = bench.target(options);
        assertThat(second.namespaces()).hasSize(1);
        assertThat(bench.controller(second, ALPHA).identity().get(Field.TOTAL_CAPACITY))
                .isBetween(capacity - MIB, capacity + MIB);
    }

    @Test
    void aTargetThatPromisedMoreThanIsFreeKeepsItsNamespacesAndPromisesNoMore() throws Exception {
        Path state = bench.own(Disk.ext4(directory)).root.resolve("state");
        Target.start(options(state).capacity(1L << 40).namespace(1L << 30)).close();

        Target target = bench.target(options(state).namespace(1L << 30));

        assertThat(target.namespaces()).hasSize(1);
        assertThat(new NamespaceAdmin(bench.controller(target, ALPHA)).unallocatedBytes())
                .isZero();
    }

    @Test
    void theLargestFileIsAdvertisedAndARefusalNamesIt() throws Exception {
        Path state = bench.own(Disk.ext4(directory)).root.resolve("state");
        long largest = (16L << 40) - BLOCK;

        assertThatThrownBy(() -> Target.start(options(state).capacity(1L << 50).namespace(largest + 1)))
                .hasMessageContainingAll("at most " + largest + " bytes", "largest file");

        Target target = bench.target(options(state).capacity(1L << 50).namespace(largest));
        assertThat(bench.controller(target, ALPHA).identity().get(Field.WEFT_LARGEST_NAMESPACE))
                .isEqualTo(largest);
    }
}
