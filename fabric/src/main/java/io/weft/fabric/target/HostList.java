package io.weft.fabric.target;

import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.util.Set;

/// Who may use the subsystem, and who may manage its namespaces.
record HostList(Nqn subsystem, boolean anyHost, Set<Nqn> named, Set<Nqn> managers, ControllerTls tls) {
    static HostList of(TargetOptions options) {
        return new HostList(
                options.nqn, options.anyHost, Set.copyOf(options.hosts), Set.copyOf(options.managers), options.tls);
    }

    /// Whether a host that has proved its name would be admitted.
    boolean lists(Nqn host) {
        return admits(host, true);
    }

    /// A key of its own puts a host on the list, but only for connections that prove its name. Where TLS is only
    /// permitted, a manager that has a key must use it, or anyone could claim to be that manager.
    boolean admits(Nqn host, boolean proven) {
        if (tls.keys().hasOwnKey(host, subsystem)) {
            if (proven) {
                return true;
            }
            if (managers.contains(host) && tls.mode() != TlsMode.DISABLED) {
                return false;
            }
        }
        return anyHost || named.contains(host);
    }

    Viewer viewer(Nqn host) {
        return new Viewer(host, managers.contains(host));
    }

    /// A target that has lost the names of its managers must not hand a restricted subsystem to every host.
    boolean mayManage(Nqn host, boolean restricted) {
        return managers.contains(host) || (managers.isEmpty() && !restricted);
    }
}
