package io.weft.doctor;

import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.auth.AuthenticationException;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Way;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.TlsException;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/// Goes the way that a node goes to a subsystem, under its name and with its keys: to each CDC, and from the
/// discovery log to each port. It registers nothing and sends no I/O.
final class PathChecks {
    private static final Duration PATIENCE = Duration.ofSeconds(10);

    private final Resources resources;
    private final NvmeHost host;
    private final NodeKeyPair keyPair;
    private final List<Finding> findings = new ArrayList<>();

    /// By name of DiscoveryController; empty where none of its CDCs answered.
    private final Map<String, Optional<List<DiscoveryEntry>>> logs = new HashMap<>();

    private PathChecks(Resources resources, NvmeHost host, NodeKeyPair keyPair) {
        this.resources = resources;
        this.host = host;
        this.keyPair = keyPair;
    }

    static List<Finding> findings(
            Resources resources, NvmeHost host, NodeKeyPair keyPair, List<NvmeSubsystem> subsystems) {
        var checks = new PathChecks(resources, host, keyPair);
        subsystems.forEach(checks::check);
        return checks.findings;
    }

    private void check(NvmeSubsystem subsystem) {
        if (!host.status().subsystems().contains(subsystem.name())) {
            fail(subsystem, "this node is not admitted; 'weft doctor --node " + host.name() + "' says why");
            return;
        }
        for (Endpoint port : paths(subsystem)) {
            connect(subsystem, port).ifPresent(Controller::close);
        }
    }

    private List<Endpoint> paths(NvmeSubsystem subsystem) {
        String controller = subsystem.getSpec().discoveryController();
        if (controller == null) {
            if (subsystem.ports().isEmpty()) {
                fail(subsystem, "its ports are not known; see its conditions");
            }
            return subsystem.ports().stream().map(Port::endpoint).toList();
        }
        Optional<List<DiscoveryEntry>> log = logs.computeIfAbsent(controller, this::readLogs);
        List<Endpoint> paths = log.orElse(List.of()).stream()
                .filter(entry -> entry.nqn().equals(subsystem.nqn()))
                .flatMap(entry -> entry.endpoint().stream())
                .distinct()
                .toList();
        if (paths.isEmpty()) {
            String cause = log.isEmpty() ? "no CDC answers" : "this node's discovery log does not list it";
            fail(subsystem, cause + "; see the conditions of DiscoveryController/" + controller);
        }
        return paths;
    }

    private Optional<List<DiscoveryEntry>> readLogs(String name) {
        List<List<DiscoveryEntry>> answers = resources.get(DiscoveryController.class, name).stream()
                .flatMap(cdcs -> cdcs.endpoints().stream().flatMap(cdc -> readLog(cdcs, cdc).stream()))
                .toList();
        return answers.isEmpty()
                ? Optional.empty()
                : Optional.of(answers.stream().flatMap(List::stream).toList());
    }

    private Optional<List<DiscoveryEntry>> readLog(DiscoveryController cdcs, Endpoint cdc) {
        return connect(cdcs, cdc).flatMap(controller -> {
            try (var client = new DiscoveryClient(controller)) {
                return Optional.of(client.subsystems());
            } catch (IOException e) {
                fail(cdcs, "cannot read the discovery log: " + e.getMessage());
                return Optional.empty();
            }
        });
    }

    /// Tries the generations from newest to oldest, as the node does.
    private Optional<Controller> connect(KeyOwner owner, Endpoint port) {
        String subject = owner.ref() + " at " + port.authority();
        List<Way> ways;
        try {
            ways = owner.ways(host.identity(), host.status().keys(), keyPair);
        } catch (BadInputException e) {
            findings.add(Finding.failure(subject, String.valueOf(e.getMessage())));
            return Optional.empty();
        }
        String failure = "this node has no key for it; see its conditions";
        for (Way way : ways) {
            try {
                Controller controller =
                        Controller.connect(port, owner.nqn(), way.options().withConnectTimeout(PATIENCE));
                findings.add(connected(subject, owner, way, way.equals(ways.getFirst())));
                return Optional.of(controller);
            } catch (IOException e) {
                failure = String.valueOf(e.getMessage());
                if (!(e.getCause() instanceof TlsException || e.getCause() instanceof AuthenticationException)) {
                    break;
                }
                failure += owner.keyStatus()
                        .map(status -> "; the server must hold the keys in Secret " + status.targetSecret())
                        .orElse("");
            }
        }
        findings.add(Finding.failure(subject, failure));
        return Optional.empty();
    }

    private static Finding connected(String subject, KeyOwner owner, Way way, boolean newest) {
        if (owner.tls().secretName().isPresent() && way.options().tls().mode() == TlsMode.DISABLED) {
            return Finding.warning(subject, "connected in plain text, because TLS failed and is only permitted");
        }
        if (way.generation().isEmpty()) {
            return Finding.ok(subject, "connected in plain text");
        }
        String detail = "connected with key generation " + way.generation().getAsLong();
        return newest
                ? Finding.ok(subject, detail)
                : Finding.warning(subject, detail + "; the server does not have the newest yet");
    }

    private void fail(KeyOwner owner, String detail) {
        findings.add(Finding.failure(owner.ref().toString(), detail));
    }
}
