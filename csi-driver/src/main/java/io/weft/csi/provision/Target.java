package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// A subsystem, connected for the length of one call.
record Target(NvmeSubsystem subsystem, List<Endpoint> ports, Controller controller) {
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
        return admin().find(idOf(handle));
    }

    /// The NSID of a namespace, attached or not.
    Optional<Integer> nsidOf(VolumeHandle handle) throws IOException {
        UUID id = idOf(handle);
        for (int nsid : admin().allocatedIds()) {
            if (allocated(nsid).nguid().equals(id)) {
                return Optional.of(nsid);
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

    /// The most bytes in one namespace, however much is free. Only Weft's target tells.
    long largestNamespaceBytes() {
        long limit = admin().isWeftTarget() ? controller.identity().get(Field.WEFT_LARGEST_NAMESPACE) : 0;
        return limit > 0 ? limit : Long.MAX_VALUE;
    }

    void requirePossible(long bytes) {
        if (bytes > largestNamespaceBytes()) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE,
                    "a volume of subsystem " + name() + " can have at most " + largestNamespaceBytes()
                            + " bytes, the largest file on its target's filesystem; ask for less");
        }
    }

    static boolean canFence(NamespaceInfo namespace) {
        return ReservationType.WRITE_EXCLUSIVE.isIn(namespace.details().reservationCapabilities());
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
