package io.weft.fabric.cdc;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.fabric.core.Subsystem;
import io.weft.fabric.discovery.DiscoveryController;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;

/// Admits every host that got past TLS and authentication. Until it is zoned, a host sees nothing and can only
/// register itself.
record CdcSubsystem(Service service, KeySource keys) implements Subsystem {
    @Override
    public Nqn nqn() {
        return service.nqn();
    }

    @Override
    public boolean isDiscovery() {
        return true;
    }

    @Override
    public ControllerLogic admit(Association association) throws StatusException {
        Nqn host = association.host().nqn();
        // Where TLS is only permitted, anyone could otherwise claim a manager's name.
        if (!association.isProven()
                && service.rankOf(host) != Session.Rank.HOST
                && (keys.hasOwnKey(host, Nqn.DISCOVERY) || keys.hasOwnKey(host, nqn()))) {
            throw new StatusException(Status.CONNECT_INVALID_HOST, host + " has a key of its own and must use TLS");
        }
        return new DiscoveryController(
                DiscoveryController.Type.CDC, nqn(), association, new CdcDirectory(service, association));
    }
}
