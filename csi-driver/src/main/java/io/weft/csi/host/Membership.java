package io.weft.csi.host;

import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import java.util.List;
import java.util.Set;

/// What a host gets from whoever keeps the resources, and what it owes them: a cluster, or a folder of manifests.
public interface Membership {
    /// This host's keys for a subsystem or CDC, newest first, sealed under the text of the owner's reference.
    ///
    /// @throws io.grpc.StatusRuntimeException saying why, if it has none
    List<SealedKey> keys(KeyOwner owner);

    /// Refuses if another host goes by this one's NQN or Host Identifier.
    void requireUniqueIdentity();

    /// Called before each attach or connection, as opposed to in the background.
    default void aboutToConnect() {}

    /// Says which keys the open connections use. It is called again and again, so a failure is only logged.
    void report(Set<KeyUse> inUse);

    /// Tells the administrator of something that happened on this host, beyond the log.
    ///
    /// @param reason one word in CamelCase
    default void warn(String reason, String message) {}
}
