package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Guest;
import io.weft.e2e.Running;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/// Two nodes and one volume.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class FencingIT {
    private final Machine machine = Machine.local();
    private Node old;
    private Node heir;

    @TempDir
    Path folder;

    @BeforeAll
    void start(@TempDir Path state) throws IOException {
        old = new Node(machine, state.resolve("old"));
        heir = new Node(machine, state.resolve("heir"));
    }

    @AfterEach
    void detach() {
        old.detachAll();
        heir.detachAll();
    }

    @AfterAll
    void stop() {
        old.close();
        heir.close();
    }

    @Test
    void noWriteOfACutOffNodeLandsOnOurTarget() throws IOException {
        try (var array = new Array(folder, 1)) {
            moveVolumeFromCutOffNode(Array.NQN, array.port(), array.namespace(0));
        }
    }

    @Test
    void noWriteOfACutOffNodeLandsOnNvmet() throws IOException {
        try (var nvmet = new Nvmet(Guest.shared())) {
            UUID namespace = nvmet.addNamespace(16 << 20, 4096).uuid();
            moveVolumeFromCutOffNode(nvmet.nqn(), nvmet.listen().endpoint(), namespace);
        }
    }

    private void moveVolumeFromCutOffNode(Nqn subsystem, Endpoint port, UUID namespace) throws IOException {
        try (var cable = new Cable(port)) {
            Subsystem.Builder oldRoute = old.route(subsystem, List.of(cable.endpoint()));
            Subsystem.Builder heirRoute = heir.route(subsystem, List.of(port));
            Volume before = old.attach(oldRoute, namespace);
            assertThat(before.getFencing()).isEqualTo(Fencing.FENCING_HELD);
            Blocks.write(machine, before, 'a').output();

            try (Running stale = writeIntoCut(cable, before)) {
                Volume after = heir.attach(heirRoute, namespace);
                assertThat(Blocks.read(machine, after)).isEqualTo(Blocks.of('a'));
                Blocks.write(machine, after, 'b').output();
                // The old node must stay out even when no one is using the volume.
                assertThat(heir.detach(after)).isEmpty();

                cable.mend();
                assertThat(stale.awaitExit().succeeded()).isFalse();
            }
            assertThat(old.now(before).getFencing()).isEqualTo(Fencing.FENCING_LOST);
            assertThat(old.now(before).getProblem()).contains("fenced");

            old.crash();
            assertThat(Blocks.write(machine, before, 'y').run().succeeded()).isFalse();
            assertThatThrownBy(() -> old.attach(oldRoute, namespace)).hasMessageStartingWith("FAILED_PRECONDITION");
            assertThat(old.detach(before).orElseThrow()).contains("fenced");
            Volume again = heir.attach(heirRoute, namespace);
            assertThat(Blocks.read(machine, again)).isEqualTo(Blocks.of('b'));
            assertThat(heir.detach(again)).isEmpty();
        }
    }

    private Running writeIntoCut(Cable cable, Volume volume) {
        cable.cut();
        long before = cable.toTarget.dataBytes.get();
        Running write = Blocks.write(machine, volume, 'x').start();
        eventually()
                .until(() -> cable.toTarget.dataBytes.get() > before
                        || old.connectedPaths(volume).isEmpty());
        return write;
    }

    @Test
    void aDisplacedNodeStaysOutAfterTheReservationIsGone() throws IOException {
        try (var array = new Array(folder, 1);
                var cable = new Cable(array.port())) {
            UUID namespace = array.namespace(0);
            Volume volume = old.attach(old.route(cable.endpoint()), namespace);

            try (Running stale = writeIntoCut(cable, volume)) {
                cable.reset();
                try (Running rescue = machine.weft("attach", array.port() + "/" + Array.NQN, "--preempt")
                        .start()) {
                    Blocks.write(machine, rescue.awaitLine("/dev/.+").group(), 0, 'b')
                            .output();
                    rescue.stop().orFail();
                }
                cable.mend();
                assertThat(stale.awaitExit().succeeded()).isFalse();
            }

            assertThat(array.stored(namespace, 0, Blocks.BYTES)).isEqualTo(Blocks.of('b'));
            Blocks.write(machine, attachShared(heir, array, false), 'c').output();
        }
    }

    @Test
    void readersLeaveAWriterAloneAndAfterItsDetachAllMayWrite() throws IOException {
        try (var array = new Array(folder, 1)) {
            Volume writer = old.attach(old.route(array.port()), array.namespace(0));
            Volume reader = attachShared(heir, array, true);
            Blocks.write(machine, writer, 'a').output();
            assertThat(Blocks.read(machine, reader)).isEqualTo(Blocks.of('a'));
            assertThat(Blocks.write(machine, reader, 'x').run().succeeded()).isFalse();
            assertThat(old.detach(writer)).isEmpty();
            assertThat(heir.detach(reader)).isEmpty();

            Volume first = attachShared(old, array, false);
            Volume second = attachShared(heir, array, false);
            Blocks.write(machine, first, 'b').output();
            assertThat(Blocks.read(machine, second)).isEqualTo(Blocks.of('b'));
            Blocks.write(machine, second, 'c').output();
            assertThat(Blocks.read(machine, first)).isEqualTo(Blocks.of('c'));
            assertThat(old.now(first).getFencing()).isEqualTo(Fencing.FENCING_NONE);
        }
    }

    private static Volume attachShared(Node node, Array array, boolean readOnly) {
        return node.attach(node.request(node.route(array.port()), array.namespace(0))
                .setSingleWriter(readOnly)
                .setReadOnly(readOnly));
    }

    @Test
    void whereTheTargetForgetsOrLacksReservationsIoGoesOnAndTheVolumeIsNotFenced() {
        Guest guest = Guest.shared();
        try (var nvmet = new Nvmet(guest)) {
            Nvmet.Namespace namespace = nvmet.addNamespace(16 << 20, 4096);
            Subsystem.Builder route =
                    old.route(nvmet.nqn(), List.of(nvmet.listen().endpoint()));
            Volume volume = old.attach(route, namespace.uuid());

            recreate(guest, namespace, "1");
            eventually().until(() -> old.now(volume).getFencing() == Fencing.FENCING_UNSUPPORTED);
            Blocks.write(machine, volume, 'a').output();
            assertThat(old.detach(volume)).isEmpty();

            recreate(guest, namespace, "0");
            Volume unfenced = old.attach(route, namespace.uuid());
            assertThat(unfenced.getFencing()).isEqualTo(Fencing.FENCING_UNSUPPORTED);
            assertThat(Blocks.read(machine, unfenced)).isEqualTo(Blocks.of('a'));
            assertThat(old.detach(unfenced)).isEmpty();
        }
    }

    /// nvmet cannot reset a lost controller, so the new engine has to sit out its timer.
    @Test
    void anAttachRightAfterACrashWaitsForTheOldControllerAndThenReserves() {
        try (var nvmet = new Nvmet(Guest.shared())) {
            UUID first = nvmet.addNamespace(1 << 20, 4096).uuid();
            UUID second = nvmet.addNamespace(1 << 20, 4096).uuid();
            Subsystem.Builder route =
                    old.route(nvmet.nqn(), List.of(nvmet.listen().endpoint()));
            Volume before = old.attach(route, first);
            old.crash();
            old.now(before);

            Volume after = old.engine.attach(old.request(route, second).build());

            assertThat(after.getFencing()).isEqualTo(Fencing.FENCING_HELD);
            assertThat(old.detach(after)).isEmpty();
            assertThat(old.detach(before)).isEmpty();
        }
    }

    /// As a reboot of the target would.
    private static void recreate(Guest guest, Nvmet.Namespace namespace, String reservations) {
        String config = namespace.config();
        String device = guest.run("cat", config + "/device_path");
        guest.run("rmdir", config);
        guest.run("mkdir", config);
        guest.write(config + "/device_path", device);
        guest.write(config + "/device_uuid", namespace.uuid().toString());
        guest.write(config + "/resv_enable", reservations);
        guest.write(config + "/enable", "1");
    }
}
