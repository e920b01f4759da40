package io.weft.csi.rpc;

import io.grpc.Status;
import io.weft.nvme.text.Printable;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;

/// Admits one call at a time for each name. An overlapping call gets ABORTED, and its sender tries again.
public final class InFlight {
    private final Map<String, CompletableFuture<Void>> busy = new ConcurrentHashMap<>();

    public interface Claim extends AutoCloseable {
        @Override
        void close();
    }

    public Claim claim(String name) {
        var released = new CompletableFuture<Void>();
        if (busy.putIfAbsent(name, released) != null) {
            throw Calls.refusal(Status.ABORTED, "another call is still at work on " + Printable.quote(name));
        }
        return () -> {
            busy.remove(name, released);
            released.complete(null);
        };
    }

    /// Waits for the end of the call that has the name now, if one does.
    public void awaitFree(String name) {
        CompletableFuture<Void> released = busy.get(name);
        if (released != null) {
            released.join();
        }
    }
}
