package io.weft.cli;

import io.weft.fabric.ddc.RegistrationOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/// How `weft target` makes itself known to CDCs.
final class RegistrationFlags {
    @Option(
            names = "--push",
            paramLabel = "tcp://HOST:PORT",
            description = "Register with this CDC, which needs --ddc with the target's NQN. Repeatable.")
    private Set<Endpoint> push = new HashSet<>();

    @Option(
            names = "--kickstart",
            paramLabel = "tcp://HOST:PORT",
            description = "Ask this CDC to pull from the target. Repeatable.")
    private Set<Endpoint> kickstart = new HashSet<>();

    @Option(
            names = "--cdc-psk-file",
            paramLabel = "FILE",
            description = "The TLS key for --push and --kickstart (default: no TLS).")
    private @Nullable Path pskFile;

    @Option(
            names = "--allow-cdc",
            paramLabel = "NQN",
            description = "Let this CDC pull without a kickstart. It gets no access to data. Repeatable.")
    private Set<Nqn> pullers = new HashSet<>();

    @Option(names = "--mdns", description = "Ask the CDCs on the first port's link to pull, by multicast DNS.")
    private boolean mdns;

    @Option(
            names = "--deregister-on-exit",
            description = "Have the CDCs drop the target when it stops, so that hosts give up its paths.")
    private boolean deregisterOnExit;

    RegistrationOptions options() {
        if (kickstart.stream().anyMatch(cdc -> cdc.transport() != Transport.TCP)) {
            throw new BadInputException("a kickstart goes only over TCP; use --push for an RDMA port");
        }
        if (push.isEmpty() && kickstart.isEmpty() && (pskFile != null || deregisterOnExit)) {
            throw new BadInputException("--cdc-psk-file and --deregister-on-exit need --push or --kickstart");
        }
        HostTls tls = pskFile == null ? HostTls.DISABLED : HostTls.of(TlsMode.REQUIRED, KeyFile.read(pskFile));
        return new RegistrationOptions(push, kickstart, tls, pullers, mdns, deregisterOnExit);
    }
}
