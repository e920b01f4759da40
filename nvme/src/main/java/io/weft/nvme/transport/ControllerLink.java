package io.weft.nvme.transport;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.TlsSession;
import java.io.IOException;
import java.util.Optional;

/// The controller's end of one queue pair. [#configure] belongs to its loop; the rest may be called from anywhere.
public interface ControllerLink {
    EventLoop eventLoop();

    Endpoint local();

    Endpoint remote();

    /// The secure channel, if there is one. It is known by the time of the first command.
    Optional<TlsSession> tls();

    /// Replaces [Queue#BEFORE_CONNECT] with what a Connect has settled.
    void configure(Queue queue);

    void close();

    /// The shape of a queue.
    ///
    /// @param entries the size of the submission queue
    /// @param flowControl whether completions report the queue's head
    /// @param bufferBytes how much data outside capsules is held at once; further commands wait their turn
    record Queue(
            int id, int entries, boolean flowControl, int maxInCapsuleBytes, int maxTransferBytes, int bufferBytes) {
        /// What a stranger gets: room for Connect and little else.
        public static final Queue BEFORE_CONNECT = new Queue(
                0,
                2,
                true,
                HostLink.ADMIN_IN_CAPSULE_BYTES,
                HostLink.ADMIN_IN_CAPSULE_BYTES,
                HostLink.ADMIN_IN_CAPSULE_BYTES);
    }

    /// Hears from a link, on its loop.
    interface Listener {
        /// A command has arrived with all of the host's data. It must be completed, even if the link closes
        /// first.
        void received(Exchange exchange);

        /// No more commands will come. The cause is an [java.io.EOFException] if the host just went away.
        void closed(IOException cause);

        /// The link is closed, and every command that it delivered has been completed.
        void quiesced();
    }
}
