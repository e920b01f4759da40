package io.weft.csi.provision.internal;

import java.io.IOException;

/// A controller's right to act, which at most one has at a time.
///
/// It is confirmed after each connection to a target is made, and before anything is sent on it. A controller that is
/// paused after that loses the connection to the target's keep-alive timer, well before another can have the right.
public interface Mandate {
    /// That of a controller without rivals.
    Mandate SOLE = new Mandate() {
        @Override
        public void confirm() {}

        @Override
        public Work begin(Runnable stop) {
            return () -> {};
        }
    };

    interface Work extends AutoCloseable {
        @Override
        void close();
    }

    /// Returns only if the right holds now, and will for longer than a target waits for a silent host.
    void confirm() throws IOException;

    /// Notes work on a target. If the right ends before the work is closed, `stop` is run.
    Work begin(Runnable stop);
}
