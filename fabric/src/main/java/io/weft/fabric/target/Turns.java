package io.weft.fabric.target;

import io.weft.fabric.core.internal.Lifetime;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// A fair lock, whose waiters give up when their queue closes.
final class Turns {
    interface Turn extends AutoCloseable {
        @Override
        void close();
    }

    private CompletableFuture<Void> allDone = CompletableFuture.allOf();

    Turn take(Lifetime lifetime) throws IOException {
        var done = new CompletableFuture<Void>();
        Turn turn = () -> done.complete(null);
        try {
            lifetime.await(join(done));
            return turn;
        } catch (IOException e) {
            turn.close();
            throw e;
        }
    }

    private synchronized CompletableFuture<Void> join(CompletableFuture<Void> done) {
        CompletableFuture<Void> earlier = allDone;
        allDone = CompletableFuture.allOf(earlier, done);
        return earlier;
    }
}
