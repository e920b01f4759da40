package io.weft.cli;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/// `weft target`.
@Command(name = "target", description = "Serve namespaces from sparse files, or from Ceph with standbys.")
final class TargetCommand implements Callable<Integer> {
    @Option(
            names = "--listen",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where to listen; repeat for more ports. The usual number is 4420, and 0 picks a free one.")
    private List<Endpoint> listen;

    @Option(names = "--state-dir", paramLabel = "DIR", description = "Where to keep data and state, unless in Ceph.")
    private @Nullable Path stateDirectory;

    @Option(names = "--nqn", required = true, paramLabel = "NQN", description = "The subsystem's name.")
    private Nqn nqn;

    @Option(
            names = "--namespace",
            paramLabel = "SIZE",
            description = "A namespace to create, such as 10G; repeat for more. Later starts do not create it again.")
    private List<ByteSize> namespaces = new ArrayList<>();

    @Option(names = "--block-size", paramLabel = "512|4k", description = "Of those namespaces (default: 4k).")
    private @Nullable ByteSize blockSize;

    @Option(
            names = "--capacity",
            paramLabel = "SIZE",
            description = "The limit on all namespaces together (default: what they take, and the free space).")
    private @Nullable ByteSize capacity;

    @Option(
            names = "--allow-host",
            paramLabel = "NQN",
            description = "A host to admit; repeat for more. A host with a key of its own in --keys is admitted too.")
    private List<Nqn> hosts = new ArrayList<>();

    @Option(names = "--allow-any-host", description = "Admit every host that meets the TLS requirement.")
    private boolean anyHost;

    @Option(
            names = "--manager",
            paramLabel = "NQN",
            description =
                    "A host that may create and delete namespaces; repeat for more (default: every admitted host).")
    private List<Nqn> managers = new ArrayList<>();

    @Option(names = "--threads", paramLabel = "N", description = "Event loops (default: one for each core, up to 8).")
    private @Nullable Integer threads;

    @Mixin
    private CephFlags ceph;

    @Mixin
    private RegistrationFlags registration;

    @Mixin
    private ServerTlsFlags tls;

    @Mixin
    private MetricsFlags metrics;

    @Spec
    private CommandSpec command;

    @Override
    public Integer call() throws IOException, InterruptedException {
        TargetOptions options = options();
        Shutdown shutdown = Shutdown.onSignal();
        try (var monitoring = metrics.open();
                Target target = Target.start(options)) {
            monitoring.readyWhen("listening", () -> !target.endpoints().isEmpty());
            PrintWriter out = command.commandLine().getOut();
            target.endpoints().forEach(endpoint -> out.println("listening on " + endpoint.authority()));
            out.flush();
            shutdown.await();
        }
        return ExitCode.OK;
    }

    private TargetOptions options() {
        TargetOptions options = store().registration(registration.options());
        listen.forEach(options::listen);
        namespaces.forEach(size -> options.namespace(size.bytes()));
        hosts.forEach(options::allowHost);
        managers.forEach(options::manager);
        if (anyHost) {
            options.allowAnyHost();
        }
        if (blockSize != null) {
            options.blockBytes(blockSize.atMost(4096, "the block size"));
        }
        if (capacity != null) {
            options.capacity(capacity.bytes());
        }
        if (threads != null) {
            options.threads(threads);
        }
        return options;
    }

    private TargetOptions store() {
        Optional<CephOptions> pool = ceph.options();
        if (pool.isPresent() == (stateDirectory != null)) {
            throw new BadInputException("give either --state-dir or --ceph-pool, to say where the data is kept");
        }
        return stateDirectory == null
                ? TargetOptions.inCeph(nqn, pool.orElseThrow(), tls.open())
                : new TargetOptions(nqn, stateDirectory, tls.open());
    }
}
