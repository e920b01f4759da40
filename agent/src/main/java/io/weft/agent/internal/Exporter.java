package io.weft.agent.internal;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;

/// One subsystem on an NVMe-oF target. Each method makes something so, however far an earlier call came.
public interface Exporter {
    int MAX_NSID = 1024;

    /// A namespace of the subsystem.
    ///
    /// @param serving false if it is there but turned off
    record Namespace(int nsid, UUID id, boolean serving) {}

    /// The subsystem's serial number, if the subsystem exists.
    Optional<String> serial() throws IOException;

    /// Makes the subsystem, closed to unlisted hosts.
    void open(String serial) throws IOException;

    boolean hasReservations() throws IOException;

    /// The subsystem's namespaces, whoever made them.
    List<Namespace> namespaces() throws IOException;

    void export(int nsid, UUID id) throws IOException;

    /// Tells hosts of the volume's new size.
    void resize(int nsid) throws IOException;

    /// Removes the namespace if it is this volume's.
    void unexport(int nsid, UUID id) throws IOException;

    /// Admits these hosts with these keys, and no others. One host's trouble keeps no other out.
    void admit(Fabric fabric, Consumer<String> trouble) throws IOException;

    /// Serves the subsystem on these ports, and no others.
    void listen(Fabric fabric, Consumer<String> trouble) throws IOException;
}
