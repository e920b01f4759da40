package io.weft.doctor.internal;

import static io.weft.doctor.internal.SinglePath.PATIENCE;
import static io.weft.doctor.internal.Words.count;
import static io.weft.doctor.internal.Words.failure;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import io.weft.crds.Port;
import io.weft.csi.state.Closer;
import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.internal.TargetHabits;
import io.weft.nvme.host.internal.Terms;
import io.weft.nvme.tls.TlsException;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/// Meets a target with the host that nodes use, and reports what Weft can do with it.
public final class Qualification {
    /// What to examine, and as whom.
    ///
    /// @param discovery where to read discovery logs
    /// @param nsid the namespace to examine, or else the first
    /// @param overwrite empty to change nothing
    public record Request(
            Endpoint port,
            Nqn subsystem,
            ConnectOptions host,
            List<Endpoint> discovery,
            OptionalInt nsid,
            Optional<Overwrite> overwrite) {
        public Request {
            if (subsystem.equals(Nqn.DISCOVERY)) {
                throw new BadInputException(
                        "that is the discovery NQN; 'weft discover' lists the subsystems behind it");
            }
            if (overwrite.isPresent() && nsid.isEmpty()) {
                throw new BadInputException("--overwrite destroys a namespace's data; say which with --nsid");
            }
            if (overwrite.isPresent() && overwrite.get().secondHost.host().equals(host.host())) {
                throw new BadInputException("a takeover needs two names; give another --second-hostnqn");
            }
        }
    }

    /// Leave to destroy the namespace's data.
    ///
    /// @param stop is asked between steps. Once it says so, the reservation is released and the run fails.
    public record Overwrite(ConnectOptions secondHost, BooleanSupplier stop) {}

    private static final String UNTRIED = "not tried";

    private final Request request;
    private final Closer parts;
    private final EventLoops loops;
    private final Security security;
    private final ConnectOptions host;
    private final @Nullable String secondHostRefusal;

    private final List<Finding> findings = new ArrayList<>();
    private final List<Finding> untried = new ArrayList<>();
    private final List<PathReport> paths = new ArrayList<>();
    private final List<SinglePath> connected = new ArrayList<>();
    private final List<Terms> terms = new ArrayList<>();

    /// Those that can carry the namespace's I/O.
    private final List<SinglePath> usable = new ArrayList<>();

    private Qualification(Request request, Closer parts) throws IOException {
        this.request = request;
        this.parts = parts;
        loops = parts.add(EventLoops.start("qualify", 1));
        security = Security.find(request.port, request.subsystem, request.host.withCommandTimeout(PATIENCE));
        host = tuned(request.host);
        // Before any other connection is open: a handshake that fails can make SPDK drop one.
        secondHostRefusal =
                request.overwrite.map(leave -> refusalOf(leave.secondHost)).orElse(null);
    }

    private ConnectOptions tuned(ConnectOptions options) {
        return security.applyTo(options).withCommandTimeout(PATIENCE);
    }

    private @Nullable String refusalOf(ConnectOptions other) {
        try (var _ = Controller.connect(request.port, request.subsystem, tuned(other))) {
            return null;
        } catch (IOException e) {
            return e.getCause() instanceof TlsException
                    ? "the target has no key for " + other.host().nqn()
                    : Futures.reason(e);
        }
    }

    /// Blocks until the report is whole.
    ///
    /// @throws IOException if the port that was named cannot be used, or a reservation may be left behind
    public static Report run(Request request) throws IOException {
        try (var parts = new Closer()) {
            return new Qualification(request, parts).report();
        }
    }

    private Report report() throws IOException {
        Controller controller = parts.add(Controller.connect(request.port, request.subsystem, host));
        Ports ports = Ports.find(request.port, request.discovery, request.subsystem, host);
        List<PathReport> down = connect(ports.all());
        var inventory = new Inventory(connected);
        NamespaceInfo namespace = inventory.choose(request.nsid).orElse(null);
        for (int i = 0; i < connected.size(); i++) {
            examine(connected.get(i), terms.get(i).controller().isSecure(), namespace);
        }
        paths.addAll(down);

        String model = controller.identity().model();
        Sample sample = namespace == null ? null : Sample.of(namespace);
        var limits = Limits.of(controller, terms);
        var cache = WriteCache.of(terms);
        var provisioning = Provisioning.of(new NamespaceAdmin(controller), inventory);
        Discard discard = namespace == null ? null : Discard.of(controller.identity(), namespace);

        findings.add(ok("target", model + ", with " + count(inventory.all().size(), "namespace")));
        findings.add(
                sample == null
                        ? warning("namespace", "none that Weft can use; make one to learn about fencing and discard")
                        : sample.finding());
        paths.forEach(path -> findings.add(path.finding(host.tls().mode() != TlsMode.DISABLED)));
        ports.doubt().ifPresent(findings::add);
        findings.add(security.finding());
        findings.addAll(limits.findings());
        findings.addAll(provisioning.findings());
        findings.addAll(cache.findings());
        if (discard != null) {
            findings.add(discard.finding());
        }
        Fencing fencing = namespace == null ? null : use(namespace, controller.habits());
        if (namespace != null && fencing != null) {
            findings.addAll(fencing.findings(limits, inventory.fencingUnlike(namespace)));
        }
        findings.addAll(untried);

        String manifest = Manifest.of(
                request.subsystem,
                connected.stream().map(SinglePath::port).toList(),
                host,
                security,
                fencing != null && fencing.disproved(),
                provisioning.pool());
        return new Report(
                request.subsystem,
                model,
                sample,
                paths,
                security,
                limits,
                fencing,
                discard,
                cache,
                provisioning,
                findings,
                manifest);
    }

    /// Returns the ports that are down.
    private List<PathReport> connect(List<Port> ports) throws IOException {
        var down = new ArrayList<PathReport>();
        for (SinglePath path : start(ports, host)) {
            try {
                terms.add(path.terms());
                connected.add(path);
            } catch (IOException e) {
                if (path.endpoint().equals(request.port)) {
                    throw e;
                }
                path.close();
                down.add(PathReport.down(path.endpoint(), Futures.reason(e)));
            }
        }
        return down;
    }

    private List<SinglePath> start(List<Port> ports, ConnectOptions as) {
        return ports.stream()
                .map(port -> parts.add(SinglePath.start(loops.all(), port, request.subsystem, as)))
                .toList();
    }

    private void examine(SinglePath path, boolean secure, @Nullable NamespaceInfo namespace) throws IOException {
        if (namespace == null) {
            paths.add(PathReport.connected(path.endpoint(), secure));
            return;
        }
        Optional<State> state = path.stateOf(namespace.id());
        paths.add(PathReport.of(path.endpoint(), state, secure));
        if (state.filter(State::carriesIo).isPresent()) {
            usable.add(path);
        }
    }

    /// All that takes an I/O queue.
    private @Nullable Fencing use(NamespaceInfo info, TargetHabits habits) throws IOException {
        if (usable.isEmpty()) {
            findings.add(failure("path", "none carries I/O to the namespace; name another port, or give --discovery"));
            return null;
        }
        List<Scratch> first = open(usable, info);
        Fencing announced;
        try {
            announced = Fencing.announcedBy(first.getFirst().namespace(), habits);
        } catch (StatusException e) {
            findings.add(failure(Fencing.SUBJECT, "reservations are announced, but " + Futures.reason(e)));
            return null;
        }
        if (request.overwrite.isEmpty()) {
            String what = announced.reservations() ? "data, and a takeover on each path" : "data";
            untried.add(warning(UNTRIED, what + "; give --overwrite and the --nsid of a scratch namespace"));
            return announced;
        }
        if (usable.size() < paths.size()) {
            untried.add(warning(UNTRIED, "the paths that carry no I/O now; fail over to them, and run this again"));
        }
        Overwrite leave = request.overwrite.get();
        List<Scratch> second = announced.reservations() ? openAs(leave.secondHost, info) : List.of();
        Trial.Outcome outcome = new Trial(first, second, announced, new Trial.Pace(leave.stop)).run();
        findings.addAll(outcome.findings());
        return outcome.fencing();
    }

    private List<Scratch> openAs(ConnectOptions second, NamespaceInfo info) {
        if (secondHostRefusal != null) {
            return withoutTakeover(secondHostRefusal);
        }
        List<SinglePath> started = start(usable.stream().map(SinglePath::port).toList(), tuned(second));
        try {
            return open(started, info);
        } catch (IOException e) {
            started.forEach(SinglePath::close);
            return withoutTakeover(Futures.reason(e));
        }
    }

    private List<Scratch> withoutTakeover(String why) {
        untried.add(failure(UNTRIED, "a takeover, which needs a second host (--second-hostnqn): " + why));
        return List.of();
    }

    private List<Scratch> open(List<SinglePath> paths, NamespaceInfo info) throws IOException {
        var opened = new ArrayList<Scratch>();
        for (SinglePath path : paths) {
            opened.add(new Scratch(path.endpoint(), path.session().open(info.id(), request.overwrite.isEmpty())));
        }
        return opened;
    }
}
