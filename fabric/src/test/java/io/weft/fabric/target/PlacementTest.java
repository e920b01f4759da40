package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.fabric.core.Limits;
import io.weft.fabric.core.Server;
import io.weft.fabric.core.Subsystem;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Flexible Data Placement against a stand-in, which spells the commands out apart from the host's codec.
class PlacementTest {
    private static final int[] IDENTIFIERS = {0, 1, 5};

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    private final List<String> writes = new CopyOnWriteArrayList<>();
    private volatile boolean enabled = true;

    @Test
    void writesNameTheHandleOnceOneIsChosen() throws IOException {
        Namespace namespace = openWithPlacement();
        assertThat(namespace.placementHandles()).containsExactly(0, 1, 5);

        namespace.blocking(PATIENCE).write(0, random(4096, 1));
        namespace.placeWrites(5);
        namespace.blocking(PATIENCE).write(0, random(8192, 2));

        assertThat(writes).containsExactly("00000000 00000000", "00200001 00050000");
        assertThat(namespace.blocking(PATIENCE).read(0, 8192)).isEqualTo(random(8192, 2));
    }

    @Test
    void aDirectiveThatIsSupportedButNotEnabledOffersNoHandle() throws IOException {
        enabled = false;
        assertThat(openWithPlacement().placementHandles()).isEmpty();
    }

    private Namespace openWithPlacement() throws IOException {
        Server server = new Server(1, ControllerTls.DISABLED, Limits.DEFAULT);
        Catalog catalog = bench.own(Catalog.open(directory, SUBSYSTEM));
        var storage = bench.own(new StorageSubsystem(options(directory).namespace(MIB), catalog, server::endpoints));
        bench.own(server).serve(new Subsystem() {
            @Override
            public Nqn nqn() {
                return SUBSYSTEM;
            }

            @Override
            public boolean isDiscovery() {
                return false;
            }

            @Override
            public ControllerLogic admit(Association association) throws StatusException {
                return new Placing(storage.admit(association));
            }
        });
        Endpoint endpoint = server.listen(Endpoint.tcp("127.0.0.1", 0));
        Session session = bench.session(SessionOptions.of(List.of(endpoint), ALPHA));
        return session.open(session.list().getFirst().id(), false);
    }

    private final class Placing implements ControllerLogic {
        private final ControllerLogic storage;

        Placing(ControllerLogic storage) {
            this.storage = storage;
        }

        @Override
        public void identify(IdentifyController identity) throws IOException {
            storage.identify(identity);
        }

        @Override
        public byte[] logPage(GetLogPage request) throws IOException {
            return storage.logPage(request);
        }

        @Override
        public Reply admin(Command command, byte[] data) throws IOException {
            if (command.opcode() != 0x1a || command.dword(11) != 1 || command.namespaceId() != 1) {
                return storage.admin(command, data);
            }
            data[0] = 0b101;
            data[32] = (byte) (enabled ? 0b101 : 0b001);
            return Reply.of(data);
        }

        @Override
        public void io(Exchange exchange) {
            Command command = exchange.command();
            if (command.opcode() == 0x12 && command.dword(10) == 1) {
                int length = (command.dword(11) + 1) * 4;
                exchange.data().setZero(0, length).setShortLE(14, IDENTIFIERS.length);
                for (int i = 0; i < IDENTIFIERS.length && 48 + 32 * i <= length; i++) {
                    exchange.data().setShortLE(16 + 32 * i, IDENTIFIERS[i]).setShortLE(18 + 32 * i, 9);
                }
                exchange.complete(Status.SUCCESS);
                return;
            }
            if (command.opcode() == 0x01) {
                writes.add("%08x %08x".formatted(command.dword(12), command.dword(13)));
            }
            storage.io(exchange);
        }
    }
}
