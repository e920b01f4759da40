package io.weft.csi.provision;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.internal.Mandate;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A subsystem, connected for the length of one call.
///
/// @param allocation the monitor under which the subsystem's namespaces are chosen
record Target(
        NvmeSubsystem subsystem, List<Endpoint> ports, Controller controller, Object allocation, Mandate mandate) {
    private static final Logger log = LoggerFactory.getLogger(Target.class);

    String name() {
        return subsystem.name();
    }

    NamespaceAdmin admin() {
        return new NamespaceAdmin(controller);
    }

    VolumeHandle handle(String namespaceId) {
        return VolumeHandle.of(subsystem.nqn(), namespaceId);
    }

    /// The attached namespace of a volume.
    Optional<NamespaceInfo> find(VolumeHandle handle) throws IOException {
        UUID id = idOf(handle);
        Optional<NamespaceInfo> here = admin().find(id);
        return here.isPresent()
                ? here
                : askOtherPorts(List.of(), List.of(id)).stream()
                        .filter(info -> info.is(id))
                        .findAny();
    }

    /// The attached namespaces, from as many ports as it takes to see all that are `wanted`.
    List<NamespaceInfo> list(List<UUID> wanted) throws IOException {
        return askOtherPorts(admin().list(), wanted);
    }

    /// A port of another's target may show only some namespaces, or none. Those before ours did not answer.
    private List<NamespaceInfo> askOtherPorts(List<NamespaceInfo> known, List<UUID> wanted) {
        var found = new ArrayList<>(known);
        for (Endpoint port : ports.subList(ports.indexOf(controller.endpoint()) + 1, ports.size())) {
            if (admin().isWeftTarget() || wanted.stream().allMatch(id -> shows(found, id))) {
                break;
            }
            try (Controller other = Controller.connect(port, subsystem.nqn(), controller.options())) {
                found.addAll(new NamespaceAdmin(other)
                        .list().stream()
                                .filter(info -> !shows(found, info.id()))
                                .toList());
            } catch (IOException e) {
                log.debug("Cannot list the namespaces at {}: {}", port, e.getMessage());
            }
        }
        return found;
    }

    private static boolean shows(List<NamespaceInfo> namespaces, UUID id) {
        return namespaces.stream().anyMatch(info -> info.is(id));
    }

    /// The NSID of a namespace, attached or not.
    Optional<Integer> nsidOf(VolumeHandle handle) throws IOException {
        UUID id = idOf(handle);
        for (int nsid : admin().allocatedIds()) {
            try {
                if (allocated(nsid).nguid().equals(id)) {
                    return Optional.of(nsid);
                }
            } catch (StatusException e) {
                if (!e.status().doNotRetry()) {
                    throw e;
                }
                log.warn("Passing over namespace {} of {}: {}", nsid, name(), e.getMessage());
            }
        }
        return find(handle).map(NamespaceInfo::nsid);
    }

    /// Describes a namespace, attached or not.
    IdentifyNamespace allocated(int nsid) throws IOException {
        return new IdentifyNamespace(controller.identify(Identify.of(Identify.ALLOCATED_NAMESPACE, nsid)));
    }

    boolean isAttachedAnywhere(int nsid) throws IOException {
        return !Identify.parseControllerList(controller.identify(Identify.of(Identify.NAMESPACE_CONTROLLERS, nsid)))
                .isEmpty();
    }

    static UUID idOf(VolumeHandle handle) {
        return idOf(handle.namespaceId());
    }

    /// Reads a UUID or an NGUID.
    static UUID idOf(String namespaceId) {
        String digits = namespaceId.replace("-", "");
        return new UUID(HexFormat.fromHexDigitsToLong(digits, 0, 16), HexFormat.fromHexDigitsToLong(digits, 16, 32));
    }
}
