package io.weft.fabric.target;

import java.util.concurrent.CompletableFuture;

/// The data of one namespace in a [Store]. No method waits, and an image that is slow takes nothing from the others.
interface Image {
    /// Takes a request, on its event loop. After any wait of its own, and before it touches the data or the buffer, the
    /// image calls [Request#start]. If that agrees, it does the work and calls [Request#finish], from any thread.
    ///
    /// A change that has started cannot be called back. So while one [is overdue][Request#isOverdue], no later read
    /// or change may overtake it.
    void submit(Request request);

    /// Makes durable all changes that have finished.
    CompletableFuture<?> flush();
}
