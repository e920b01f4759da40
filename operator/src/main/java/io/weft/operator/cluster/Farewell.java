package io.weft.operator.cluster;

import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.host.Way;
import io.weft.operator.plan.Plan;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Deregisters a host that has left from the CDCs. A CDC takes that from the host alone, so the operator connects with
/// the host's key, in the moment before the CDC learns that the key is withdrawn. Where that fails, the record expires.
final class Farewell {
    private static final Logger log = LoggerFactory.getLogger(Farewell.class);

    private Farewell() {}

    /// Returns at once.
    static void start(NvmeHost host, Plan plan, Keys keys) {
        // A clone must not deregister its original.
        String nqn = host.getSpec().hostNqn();
        if (plan.hosts().stream().anyMatch(other -> other.getSpec().hostNqn().equals(nqn))) {
            return;
        }
        for (DiscoveryController controller : plan.controllers()) {
            for (Endpoint cdc : controller.endpoints()) {
                Thread.startVirtualThread(() -> {
                    try {
                        deregister(host.identity(), host.name(), cdc, keys.ways(controller, host.identity()));
                    } catch (IOException | BadInputException e) {
                        log.info(
                                "{} keeps the record of host {} until it expires: {}",
                                cdc,
                                host.name(),
                                e.getMessage());
                    }
                });
            }
        }
    }

    private static void deregister(HostIdentity host, String name, Endpoint cdc, List<Way> ways) throws IOException {
        var failure = new IOException("the host has no key");
        for (Way way : ways) {
            try (var client = DiscoveryClient.connect(cdc, way.options())) {
                List<DiscoveryEntry> own = client.read(LogKind.HOSTS, Set.of()).entries().stream()
                        .filter(entry -> entry.nqn().equals(host.nqn()))
                        .toList();
                if (!own.isEmpty()) {
                    client.send(Dim.deregister(Entity.of(Entity.Type.HOST, host.nqn(), name), own));
                }
                return;
            } catch (IOException e) {
                failure = e;
            }
        }
        throw failure;
    }
}
