package io.weft.csi.rpc;

import io.grpc.Status;
import io.weft.nvme.text.Printable;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/// Admits one call at a time for each name. An overlapping call gets ABORTED, and its sender tries again.
public final class InFlight {
    private final Set<String> busy = ConcurrentHashMap.newKeySet();

    public interface Claim extends AutoCloseable {
        @Override
        void close();
    }

    public Claim claim(String name) {
        if (!busy.add(name)) {
            throw Calls.refusal(Status.ABORTED, "another call is still at work on " + Printable.quote(name));
        }
        return () -> busy.remove(name);
    }
}
