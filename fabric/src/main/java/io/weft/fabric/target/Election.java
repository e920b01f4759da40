package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RadosObject;
import io.weft.fabric.ceph.internal.RadosObject.Holder;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Watches the holder of a subsystem's [Lease], and takes it when it is free or the holder has fallen silent.
///
/// Silence is counted in polls that Ceph has answered, not in time. So a Ceph that stalls for everyone unseats no one.
final class Election {
    /// The least time between two polls.
    static final Duration PERIOD = Duration.ofMillis(200);

    private static final Logger log = LoggerFactory.getLogger(Election.class);
    private static final long SILENT_POLLS = Lease.VALIDITY.plusSeconds(1).dividedBy(PERIOD);

    private record Sight(Holder holder, Map<String, String> beat) {}

    private final RadosObject object;
    private @Nullable Sight last;
    private @Nullable Holder shutOut;
    private int silentPolls;
    private boolean heardBeat;

    /// @param observer never holds the lease, and so is never blocklisted
    Election(Client observer) {
        object = CephCatalog.objectOf(observer);
    }

    Optional<Lease> poll(Runnable onValidityChange) throws IOException {
        Optional<Holder> holder = object.holder(Lease.LOCK);
        return holder.isEmpty() || unseatIfSilent(holder.get())
                ? Lease.take(object.client().options, onValidityChange)
                : Optional.empty();
    }

    private boolean unseatIfSilent(Holder holder) throws IOException {
        var sight = new Sight(holder, object.read(1));
        heardBeat |= last != null && !sight.equals(last);
        silentPolls = sight.equals(last) ? silentPolls + 1 : 0;
        last = sight;
        if (silentPolls < SILENT_POLLS) {
            return false;
        }
        if (!holder.equals(shutOut)) {
            log.warn("the active target, Ceph's client at {}, is silent; shutting it out", holder.address());
            shutOut(holder);
            shutOut = holder;
            // Look once more: a last beat may have come in between, and its validity must run out first.
            return false;
        }
        object.breakLock(Lease.LOCK, holder);
        return true;
    }

    private void shutOut(Holder holder) throws IOException {
        object.client().blocklist(holder.address());
        object.client().catchUp();
    }

    /// Frees a lease of this process that still has work in flight.
    void revoke(Lease lease) throws IOException {
        lease.renounce();
        shutOut(lease.holder);
        object.breakLock(Lease.LOCK, lease.holder);
    }

    /// Whether a holder has shown that it lives.
    boolean hasHeardBeat() {
        return heardBeat;
    }
}
