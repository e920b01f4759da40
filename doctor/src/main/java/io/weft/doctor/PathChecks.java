package io.weft.doctor;

import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.tls.TlsException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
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
        List<SealedKey> keys = host.status().keys().stream()
                .filter(key -> key.owner().equals(owner.ref()))
                .sorted(Comparator.comparingLong(SealedKey::generation).reversed())
                .toList();
        for (int age = 0; ; age++) {
            Optional<SealedKey> key = keys.stream().skip(age).findFirst();
            try {
                Controller controller = Controller.connect(port, owner.nqn(), options(owner, key));
                findings.add(connected(subject, owner, key.filter(_ -> controller.isSecure()), age == 0));
                return Optional.of(controller);
            } catch (IOException | BadInputException e) {
                boolean keyRefused = e.getCause() instanceof TlsException;
                if (!keyRefused || age + 1 >= keys.size()) {
                    String advice = owner.keyStatus()
                            .filter(_ -> keyRefused)
                            .map(status -> "; the server must hold the keys in Secret " + status.targetSecret())
                            .orElse("");
                    findings.add(Finding.failure(subject, e.getMessage() + advice));
                    return Optional.empty();
                }
            }
        }
    }

    private static Finding connected(String subject, KeyOwner owner, Optional<SealedKey> key, boolean newest) {
        if (key.isEmpty()) {
            return owner.tls().secretName().isEmpty()
                    ? Finding.ok(subject, "connected in plain text")
                    : Finding.warning(subject, "connected in plain text, because TLS failed and is only permitted");
        }
        String detail = "connected with key generation " + key.get().generation();
        return newest
                ? Finding.ok(subject, detail)
                : Finding.warning(subject, detail + "; the server does not have the newest yet");
    }

    private ConnectOptions options(KeyOwner owner, Optional<SealedKey> key) {
        List<TlsKey> opened =
                key
                        .map(one -> keyPair.open(
                                one.sealed(), host.identity().nqn(), owner.ref().toString()))
                        .stream()
                        .toList();
        return ConnectOptions.of(host.identity(), owner.tls().with(opened)).withConnectTimeout(PATIENCE);
    }

    private void fail(KeyOwner owner, String detail) {
        findings.add(Finding.failure(owner.ref().toString(), detail));
    }
}
