package io.weft.fabric.target;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.KeySource;
import java.util.Set;

/// Who may use the subsystem, and who may manage its namespaces.
record HostList(Nqn subsystem, boolean anyHost, Set<Nqn> named, Set<Nqn> managers, KeySource keys) {
    static HostList of(TargetOptions options) {
        return new HostList(
                options.nqn,
                options.anyHost,
                Set.copyOf(options.hosts),
                Set.copyOf(options.managers),
                options.tls.keys());
    }

    /// Whether a host that has proved its name would be admitted.
    boolean lists(Nqn host) {
        return admits(host, true);
    }

    /// A key of its own puts a host on the list, but only for connections that use a key.
    boolean admits(Nqn host, boolean secure) {
        return anyHost || named.contains(host) || (secure && keys.hasOwnKey(host, subsystem));
    }

    boolean mayManage(Nqn host) {
        return managers.isEmpty() || managers.contains(host);
    }
}
