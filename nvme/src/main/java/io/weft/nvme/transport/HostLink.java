package io.weft.nvme.transport;

import io.netty.channel.EventLoop;
import io.weft.nvme.wire.Status;
import java.io.IOException;

/// The host's end of one queue pair. Except for [#eventLoop], call it only on its loop.
public interface HostLink {
    /// What every transport lets a Fabrics or admin command carry in its capsule is at most this.
    int ADMIN_IN_CAPSULE_BYTES = 8192;

    EventLoop eventLoop();

    /// Starts reporting to `listener`. Command identifiers will be below `depth`.
    void start(int depth, Listener listener);

    /// Sets how much data an I/O command may carry in its capsule (IOCCSZ).
    void limitInCapsuleData(int bytes);

    /// Queues a command, to leave with the others of this turn of the loop.
    void send(Submission submission);

    /// Drops the connection and whatever is unsent. The link touches no submission's memory afterwards.
    void close();

    /// Hears from a link, on its loop.
    interface Listener {
        void completed(int commandId, Status status, long result);

        /// The link still works but should be replaced soon.
        void wornOut();

        /// The link has failed, and will complete nothing more.
        void lost(IOException cause);
    }
}
