package io.weft.doctor;

import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Resources;
import io.weft.nvme.Endpoint;
import java.util.List;
import java.util.stream.Stream;

/// Who may reach what in a cluster, as its resources report it.
public record Overview(List<Destination> destinations, List<Host> hosts) {
    /// A subsystem or a discovery controller.
    ///
    /// @param state `Ready`, or the reason why it is not
    /// @param acceptedKeys generations, oldest first
    public record Destination(String name, String state, List<Endpoint> ports, List<Long> acceptedKeys) {}

    public record Host(String name, String nqn, String state, List<Reach> reaches) {}

    /// A destination that a host may use.
    ///
    /// @param heldKeys the generations that are sealed to the host
    /// @param usedKeys the generations that its open connections use
    public record Reach(String destination, List<Long> heldKeys, List<Long> usedKeys) {}

    public static Overview of(Resources resources) {
        List<DiscoveryController> controllers = resources.list(DiscoveryController.class);
        List<NvmeSubsystem> subsystems = resources.list(NvmeSubsystem.class);
        return new Overview(
                Stream.concat(
                                controllers.stream().map(cdc -> destination(cdc, cdc.endpoints())),
                                subsystems.stream().map(subsystem -> destination(subsystem, ports(subsystem))))
                        .toList(),
                resources.list(NvmeHost.class).stream()
                        .map(host -> host(host, controllers, subsystems))
                        .toList());
    }

    private static <T extends WeftResource<?, ?> & KeyOwner> Destination destination(T owner, List<Endpoint> ports) {
        return new Destination(
                owner.ref().toString(),
                state(owner),
                ports,
                owner.keyStatus().map(KeyStatus::accepted).orElse(List.of()));
    }

    private static List<Endpoint> ports(NvmeSubsystem subsystem) {
        return subsystem.ports().stream().map(Port::endpoint).toList();
    }

    /// A host that has left a zone is still listed for as long as it is connected.
    private static Host host(NvmeHost host, List<DiscoveryController> controllers, List<NvmeSubsystem> subsystems) {
        Stream<NvmeSubsystem> reached = subsystems.stream()
                .filter(subsystem -> host.status().subsystems().contains(subsystem.name())
                        || !reach(host, subsystem).usedKeys().isEmpty());
        return new Host(
                host.name(),
                host.getSpec().hostNqn(),
                state(host),
                Stream.<KeyOwner>concat(controllers.stream(), reached)
                        .map(owner -> reach(host, owner))
                        .toList());
    }

    private static Reach reach(NvmeHost host, KeyOwner owner) {
        return new Reach(
                owner.ref().toString(),
                host.status().keys().stream()
                        .filter(key -> key.owner().equals(owner.ref()))
                        .map(SealedKey::generation)
                        .sorted()
                        .toList(),
                host.getSpec().keysInUse().stream()
                        .filter(use -> use.owner().equals(owner.ref()))
                        .map(KeyUse::generation)
                        .sorted()
                        .toList());
    }

    private static String state(WeftResource<?, ?> resource) {
        return resource.status()
                .condition(Condition.READY)
                .map(ready -> ready.holds() ? Condition.READY : ready.reason())
                .orElse("Unanswered");
    }
}
