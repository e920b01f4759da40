package io.weft.csi.provision;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.csi.host.Host;
import io.weft.csi.provision.internal.Mandate;
import java.io.IOException;
/// Opens the right [Backend] for one piece of work, and closes it after.

final class Backends {
    private final Targets targets;
    private final Ledger ledger;

    Backends(Host host, Ledger ledger, Mandate mandate) {
        targets = new Targets(host, mandate);
        this.ledger = ledger;
    }

    interface Work<T> {
        T on(Backend backend) throws IOException;
    }

    /// The one that makes the subsystem's new volumes.
    <T> T of(NvmeSubsystem subsystem, Work<T> work) {
        return targets.with(subsystem, target -> {
            Backend own = own(target);
            return work.on(target.subsystem().getSpec().pool().isEmpty() ? own : new PoolBackend(target, ledger, own));
        });
    }

    /// The one that made the entry, whatever the subsystem has become since.
    <T> T of(NvmeSubsystem subsystem, Entry entry, Work<T> work) {
        return targets.with(
                subsystem,
                target -> work.on(
                        switch (entry.spec().backend()) {
                            case WEFT_TARGET -> new WeftBackend(target, ledger);
                            case NAMESPACE_MANAGEMENT -> new StandardBackend(target, ledger);
                            case POOL -> new PoolBackend(target, ledger, own(target));
                            case null ->
                                entry.spec().type() == NvmeVolume.Type.POOL_VOLUME
                                        ? new PoolBackend(target, ledger, own(target))
                                        : own(target);
                        }));
    }

    private Backend own(Target target) {
        return target.admin().isWeftTarget() ? new WeftBackend(target, ledger) : new StandardBackend(target, ledger);
    }
}
