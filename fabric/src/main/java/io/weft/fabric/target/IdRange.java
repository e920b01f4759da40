package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RadosObject;
import io.weft.fabric.core.internal.Peers.Ids;
import java.io.IOException;
import java.time.Duration;

/// The controller IDs that one [Replica] has to itself, by a lock that Ceph forgets when it is not renewed.
final class IdRange {
    private static final int RANGES = 15;
    private static final int SIZE = 0x1000;
    private static final Duration TIME = Duration.ofSeconds(30);

    private final RadosObject object;
    private volatile int index;
    private volatile boolean taken;

    IdRange(Client observer) {
        object = CephCatalog.objectOf(observer);
    }

    /// Takes a range or renews it, and says whether it is still the same. It is not if another took it during a pause.
    boolean keep() throws IOException {
        for (int step = 0; step < RANGES; step++) {
            int candidate = (index + step) % RANGES;
            if (object.lock(lockOf(candidate), TIME)) {
                index = candidate;
                taken = true;
                return step == 0;
            }
        }
        throw new IOException(RANGES + " targets have used " + object.client().options + " within " + TIME.toSeconds()
                + " s, which is the most; stop one");
    }

    Ids ids() {
        return new Ids(index * SIZE + 1, SIZE);
    }

    void release() throws IOException {
        if (taken) {
            object.unlock(lockOf(index));
        }
    }

    private static String lockOf(int index) {
        return "controllers-" + index;
    }
}
