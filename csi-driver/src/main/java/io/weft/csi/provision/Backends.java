package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.csi.host.Host;
import io.weft.csi.provision.internal.Mandate;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/// Opens the right [Backend] for one piece of work, and closes it after.
final class Backends {
    private final Targets targets;
    private final Ledger ledger;
    private final Mandate mandate;
    private final Map<String, AgentBackend.Line> agents = new ConcurrentHashMap<>();

    Backends(Host host, Ledger ledger, Mandate mandate) {
        targets = new Targets(host, mandate);
        this.ledger = ledger;
        this.mandate = mandate;
    }

    interface Work<T> {
        T on(Backend backend) throws IOException;
    }

    /// The one that makes the subsystem's new volumes.
    <T> T of(NvmeSubsystem subsystem, Work<T> work) {
        if (subsystem.hasAgent()) {
            return withAgent(subsystem, work);
        }
        return targets.with(subsystem, target -> {
            Backend own = own(target);
            return work.on(target.subsystem().getSpec().pool().isEmpty() ? own : new PoolBackend(target, ledger, own));
        });
    }

    /// The one that made the entry, whatever the subsystem has become since.
    <T> T of(NvmeSubsystem subsystem, Entry entry, Work<T> work) {
        return switch (entry.spec().backend()) {
            case AGENT -> withAgent(subsystem, work);
            case WEFT_TARGET -> targets.with(subsystem, target -> work.on(new WeftBackend(target, ledger)));
            case NAMESPACE_MANAGEMENT ->
                targets.with(subsystem, target -> work.on(new StandardBackend(target, ledger)));
            case POOL -> withPool(subsystem, work);
            case null -> {
                if (entry.spec().type() == NvmeVolume.Type.POOL_VOLUME) {
                    yield withPool(subsystem, work);
                }
                yield subsystem.hasAgent()
                        ? withAgent(subsystem, work)
                        : targets.with(subsystem, target -> work.on(own(target)));
            }
        };
    }

    private <T> T withPool(NvmeSubsystem subsystem, Work<T> work) {
        return targets.with(subsystem, target -> work.on(new PoolBackend(target, ledger, own(target))));
    }

    private <T> T withAgent(NvmeSubsystem subsystem, Work<T> work) {
        var line = agents.computeIfAbsent(subsystem.name(), _ -> new AgentBackend.Line());
        try {
            mandate.confirm();
            return work.on(new AgentBackend(subsystem, ledger, line));
        } catch (IOException e) {
            throw Calls.refusal(Status.UNAVAILABLE, "subsystem " + subsystem.name() + ": " + Calls.describe(e));
        }
    }

    private Backend own(Target target) {
        return target.admin().isWeftTarget() ? new WeftBackend(target, ledger) : new StandardBackend(target, ledger);
    }
}
