package io.weft.operator;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Credentials;
import io.weft.crds.source.KeySecret;
import io.weft.crds.source.Manifests;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.host.Way;
import io.weft.nvme.tls.TlsMode;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.wire.CdcConnection;
import io.weft.operator.wire.Change;
import io.weft.operator.wire.Difference;
import io.weft.operator.wire.Ownership;
import io.weft.operator.wire.PortQuery;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/// Brings CDCs in line with manifests, once. Everything is checked, and every CDC is read, before anything is sent.
public final class ManifestApply {
    /// What was done to one CDC or, in a dry run, would be.
    ///
    /// @param compared false if a dry run could not read the CDC, and so lists all that the manifests ask for
    public record Report(String discoveryController, Endpoint endpoint, boolean compared, List<Change> changes) {}

    private record Step(
            Report report, Difference difference, @Nullable CdcConnection cdc) {}

    private final Manifests manifests;
    private final ConnectOptions options;
    private final boolean dryRun;
    private final Consumer<String> warnings;

    /// Prepares to apply `manifests`.
    ///
    /// @param options who to connect as; if they hold a key, it stands in for the DiscoveryControllers' Secrets
    /// @param warnings told what a dry run could not check. A pipeline seldom has the keys or a route to the
    /// fabric.
    public ManifestApply(Manifests manifests, ConnectOptions options, boolean dryRun, Consumer<String> warnings) {
        this.manifests = manifests;
        this.options = options;
        this.dryRun = dryRun;
        this.warnings = warnings;
    }

    /// Applies them.
    ///
    /// @throws BadInputException if the manifests are wrong; nothing has then been sent
    /// @throws IOException if a CDC is out of reach or refuses
    public List<Report> run() throws IOException {
        Plan plan = check();
        var connections = new ArrayList<CdcConnection>();
        try {
            var steps = new ArrayList<Step>();
            for (DiscoveryController controller : plan.controllers()) {
                for (Endpoint endpoint : controller.endpoints()) {
                    steps.add(compare(controller, endpoint, plan.fabricOf(controller), connections));
                }
            }
            if (!dryRun) {
                send(steps);
            }
            return steps.stream().map(Step::report).toList();
        } finally {
            connections.forEach(CdcConnection::close);
        }
    }

    private Plan check() throws IOException {
        // Once without ports, so that a mistake is reported as one even if looking for ports would fail.
        Plan draft = Plan.of(manifests, options.host().nqn(), _ -> List.of());
        refuseProblems(draft);
        draft.keyOwners().forEach(this::checkSecrets);
        var ports = new HashMap<String, List<Port>>();
        for (NvmeSubsystem subsystem : draft.subsystems()) {
            ports.put(
                    subsystem.name(),
                    subsystem.getSpec().discoveryController() == null ? List.of() : portsOf(subsystem));
        }
        return Plan.of(manifests, options.host().nqn(), subsystem -> ports.getOrDefault(subsystem.name(), List.of()));
    }

    private void refuseProblems(Plan plan) {
        for (var kind : WeftResource.KINDS) {
            for (HasMetadata resource : manifests.list(kind)) {
                plan.problems().with(resource).ifPresent(problem -> {
                    throw new BadInputException(manifests.placeOf(resource) + ": " + problem.message());
                });
            }
        }
    }

    private void checkSecrets(KeyOwner owner) {
        if (owner instanceof DiscoveryController && hasOwnKeys()) {
            return;
        }
        owner.tls().secretName().ifPresent(name -> checkSecret(owner, "tls", name, KeySecret::read));
        owner.dhchap()
                .ifPresent(dhchap ->
                        checkSecret(owner, "dhchap", dhchap.secretRef().name(), Credentials::readDhchap));
    }

    private void checkSecret(KeyOwner owner, String field, String name, BiConsumer<Resources, String> reader) {
        Optional<Secret> secret = manifests.get(Secret.class, name);
        try {
            reader.accept(manifests, name);
        } catch (BadInputException e) {
            String reference = manifests.placeOf(owner) + ": spec." + field + ".secretRef";
            String message = secret.map(manifests::placeOf).orElse(reference) + ": " + e.getMessage();
            if (!dryRun || secret.isPresent()) {
                throw new BadInputException(message, e);
            }
            warnings.accept(message);
        }
    }

    private boolean hasOwnKeys() {
        return options.tls().mode() != TlsMode.DISABLED || options.auth().isPresent();
    }

    private List<Port> portsOf(NvmeSubsystem subsystem) throws IOException {
        try {
            return PortQuery.isNeededFor(subsystem)
                    ? PortQuery.of(subsystem, manifests, options.host()).run()
                    : subsystem.getSpec().ports();
        } catch (IOException | BadInputException e) {
            if (!dryRun) {
                throw e;
            }
            warnings.accept(
                    "the ports of NvmeSubsystem " + quote(subsystem.name()) + " are left out: " + e.getMessage());
            return List.of();
        }
    }

    private Step compare(
            DiscoveryController controller, Endpoint endpoint, DesiredFabric desired, List<CdcConnection> connections)
            throws IOException {
        var ours = new Ownership(options.host().nqn(), controller.name());
        CdcConnection cdc = null;
        Difference difference;
        try {
            cdc = connect(controller, endpoint);
            connections.add(cdc);
            difference = Difference.between(cdc, ours, desired, DesiredFabric.empty());
        } catch (IOException | BadInputException e) {
            if (!dryRun) {
                throw new IOException(e.getMessage() + "; nothing was changed", e);
            }
            warnings.accept(endpoint + " is taken to be empty: " + e.getMessage());
            cdc = null;
            difference = Difference.fromNothing(ours, desired);
        }
        return new Step(new Report(controller.name(), endpoint, cdc != null, difference.changes()), difference, cdc);
    }

    private CdcConnection connect(DiscoveryController controller, Endpoint endpoint) throws IOException {
        if (hasOwnKeys()) {
            return CdcConnection.open(endpoint, options);
        }
        Nqn host = options.host().nqn();
        HostKeys keys = Credentials.read(manifests, controller).forHost(host, controller.nqn());
        var failure = new IOException("the Secret of " + controller.ref() + " has no key for " + host);
        for (Way way : controller.ways(options.host(), new TreeMap<>(Map.of(1L, keys)))) {
            try {
                return CdcConnection.open(endpoint, way.options().withDigests(options.digests()));
            } catch (IOException e) {
                failure = e;
            }
        }
        throw failure;
    }

    /// CDCs are independent, so one that fails does not keep the rest from hearing.
    private static void send(List<Step> steps) throws IOException {
        var failures = new ArrayList<String>();
        for (Step step : steps) {
            Endpoint endpoint = step.report().endpoint();
            try {
                step.difference()
                        .sendTo(requireNonNull(step.cdc()))
                        .messages()
                        .forEach(refusal -> failures.add(endpoint + ": " + refusal));
            } catch (IOException e) {
                failures.add(endpoint + ": " + e.getMessage());
            }
        }
        if (!failures.isEmpty()) {
            throw new IOException(
                    Problem.some(failures) + "; other changes may have been made, so apply again once this is mended");
        }
    }
}
