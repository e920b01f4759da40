package io.weft.csi.provision.internal;

import io.weft.crds.VolumeHandle;
/// A PersistentVolume that names a namespace.
///
/// @param provisioned whether Weft made the volume, as opposed to an administrator
/// @param givenUp whether Kubernetes wants the volume deleted
/// @param releasedOnArrival whether it was released as soon as it appeared, from the claim that it was made for. That
///     befalls one that is restored with the UID of a claim in the old cluster.

public record Reference(
        String name,
        VolumeHandle handle,
        long bytes,
        boolean provisioned,
        boolean givenUp,
        boolean releasedOnArrival) {}
