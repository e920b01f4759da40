package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static io.weft.fabric.target.Bench.options;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.fabric.core.Limits;
import io.weft.fabric.core.Server;
import io.weft.fabric.core.internal.Peers;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.Writer;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Several servers of one subsystem, with what lies between them imitated.
class PeersTest {
    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    private final List<Endpoint> ports = new CopyOnWriteArrayList<>();

    @Test
    void idsStayWithinTheirRange() {
        var ids = new Peers.Ids(4097, 4096);

        assertThat(List.of(0, 4097, 8191, 8192, 9000).stream().map(ids::after))
                .containsExactly(4097, 4098, 8192, 4097, 4097);
    }

    @Test
    void aHostAsksAnotherPortWhenOneCannotConfirmAReset() throws IOException {
        Catalog catalog = bench.own(Catalog.open(directory, SUBSYSTEM));
        var storage = bench.own(
                new StorageSubsystem(options(directory).listen(Endpoint.tcp("127.0.0.1", 0)), catalog, () -> ports));
        var askedInVain = new AtomicBoolean();
        Endpoint able = serve(storage, askedInVain::get);
        Endpoint cutOff = serve(storage, () -> {
            askedInVain.set(true);
            return false;
        });
        var ledger = new WriterLedger() {
            @Override
            public List<Writer> inherited() {
                return List.of(new Writer(new ControllerInstance(9999, 1, 1), Duration.ofHours(1)));
            }

            @Override
            public void record(List<Writer> writers) {}
        };

        Session session =
                bench.own(Session.start(bench.loops.all(), SUBSYSTEM, SessionOptions.of(List.of(able), ALPHA), ledger));
        session.awaitConnected();
        session.update(SessionOptions.of(List.of(able, cutOff), ALPHA));

        assertThat(session.predecessorsStopped()).succeedsWithin(PATIENCE);
    }

    private Endpoint serve(StorageSubsystem storage, BooleanSupplier confirms) throws IOException {
        Server server = bench.own(new Server(1, ControllerTls.DISABLED, Limits.DEFAULT, new Peers() {
            @Override
            public void reset(ControllerInstance instance, Nqn host) throws StatusException {
                if (!confirms.getAsBoolean()) {
                    throw new StatusException(Status.COMMAND_INTERRUPTED, "out of touch");
                }
            }
        }));
        server.serve(storage);
        ports.add(server.listen(Endpoint.tcp("127.0.0.1", 0)));
        return ports.getLast();
    }
}
