package io.weft.fabric.ddc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.HostTls;
import java.util.Set;

/// How a target makes itself known to CDCs. It connects to them with its subsystem's NQN as the host NQN.
///
/// @param push CDCs to register with by DIM
/// @param kickstart CDCs to ask for a pull registration
/// @param tls for the connections to both
/// @param pullers the NQNs of further CDCs that may pull, having been told to or having heard the mDNS request
/// @param mdns whether to ask for a pull registration by mDNS
/// @param deregisterOnClose whether stopping means that the subsystem is gone, and not that it is restarting
public record RegistrationOptions(
        Set<Endpoint> push,
        Set<Endpoint> kickstart,
        HostTls tls,
        Set<Nqn> pullers,
        boolean mdns,
        boolean deregisterOnClose) {
    public static final RegistrationOptions NONE =
            new RegistrationOptions(Set.of(), Set.of(), HostTls.DISABLED, Set.of(), false, false);

    public RegistrationOptions {
        push = Set.copyOf(push);
        kickstart = Set.copyOf(kickstart);
        pullers = Set.copyOf(pullers);
    }
}
