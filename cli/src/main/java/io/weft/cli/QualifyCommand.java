package io.weft.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.weft.doctor.internal.Qualification;
import io.weft.doctor.internal.Qualification.Overwrite;
import io.weft.doctor.internal.Qualification.Request;
import io.weft.doctor.internal.Report;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/// `weft qualify`.
@Command(
        name = "qualify",
        description = {
            "Say what Weft can do with a target, and print the NvmeSubsystem for it.",
            "It only reads, unless given --nsid and --overwrite. Given a key, it tries each identity version and"
                    + " derivation. The exit status is 1 if a check fails."
        })
final class QualifyCommand implements Callable<Integer> {
    @Parameters(paramLabel = "tcp://HOST:PORT/NQN", description = "The subsystem and one port, over tcp or rdma.")
    private SubsystemUrl url;

    @Option(
            names = "--discovery",
            paramLabel = "tcp://HOST:PORT",
            description = "Where to read a discovery log (default: at that port). For nvmet, repeat it for each port.")
    private List<Endpoint> discovery = List.of();

    @Option(names = "--nsid", paramLabel = "N", description = "The namespace to examine (default: the first).")
    private @Nullable Integer nsid;

    @Option(
            names = "--overwrite",
            description = "Destroy that namespace's data, to verify I/O and a takeover between two hosts.")
    private boolean overwrite;

    @Option(
            names = "--second-hostnqn",
            paramLabel = "NQN",
            description = "The host that takes over (default: a name made from the first one's).")
    private @Nullable Nqn secondHostNqn;

    @Mixin
    private ConnectFlags connect;

    @Mixin
    private Output output;

    @Override
    public Integer call() throws IOException {
        if (secondHostNqn != null && !overwrite) {
            throw new BadInputException("--second-hostnqn is for a takeover; add --nsid and --overwrite");
        }
        ConnectOptions host = connect.options();
        var stop = new AtomicBoolean();
        var request = new Request(
                url.endpoint(),
                url.nqn(),
                host,
                discovery.isEmpty() ? List.of(url.endpoint()) : discovery,
                nsid == null ? OptionalInt.empty() : OptionalInt.of(nsid),
                overwrite ? Optional.of(new Overwrite(secondHost(host), stop::get)) : Optional.empty());
        if (overwrite) {
            Shutdown.onSignal(() -> stop.set(true));
        }
        Report report = Qualification.run(request);
        output.print(
                report,
                () -> DoctorCommand.table(report.findings()) + "\n\n---\n"
                        + report.manifest().stripTrailing());
        return DoctorCommand.status(report.findings());
    }

    /// The same name in every run, so that a target can be told to admit it.
    private ConnectOptions secondHost(ConnectOptions first) {
        Nqn made = Nqn.of(UUID.nameUUIDFromBytes(("second to " + first.host().nqn()).getBytes(UTF_8)));
        return connect.options(HostIdentity.of(requireNonNullElse(secondHostNqn, made)));
    }
}
