package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MICROS;

import io.netty.buffer.ByteBufUtil;
import io.netty.channel.EventLoop;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.net.ConnectException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/// Ordered streams between hosts and the target's ports. As in TCP, what cannot get through waits, and arrives late.
record Network(World world, ModelTarget target) {
    /// One host's side of it.
    final class Interface {
        final List<Link> links = new ArrayList<>();

        /// For each port, until when nothing gets through.
        private final long[] blockedUntil = new long[ModelTarget.MAX_PORTS];

        void block(int port, long time) {
            blockedUntil[port] = Math.max(blockedUntil[port], world.now() + time);
        }

        void closeAll() {
            List.copyOf(links).forEach(Link::close);
        }

        HostLink dial(SimulatedProcess process, TcpDialer dialer, EventLoop loop) throws IOException {
            int port = target.portAt(dialer.endpoint());
            long wait = latency() + (port < 0 ? 0 : Math.max(0, blockedUntil[port] - world.now()));
            process.sleep(Duration.ofNanos(Math.min(wait, dialer.timeout().toNanos())));
            if (wait > dialer.timeout().toNanos() || port < 0 || port != target.portAt(dialer.endpoint())) {
                throw new ConnectException("no answer");
            }
            if (!target.accepts(dialer.tls())) {
                throw new IOException("unknown_psk_identity");
            }
            var link = new Link(this, loop, port, dialer);
            links.add(link);
            return link;
        }
    }

    private long latency() {
        return 20 * MICROS + world.random.nextLong(200 * MICROS);
    }

    /// One queue's connection. Its two ends close apart from each other.
    final class Link implements HostLink {
        final int port;
        final TcpDialer dialer;
        final ModelController.Queue queue;

        private final Interface host;
        private final EventLoop loop;
        private Listener listener;
        private long lastToTarget;
        private long lastToHost;
        private long stalledUntil;
        private boolean hostOpen = true;

        Link(Interface host, EventLoop loop, int port, TcpDialer dialer) {
            this.host = host;
            this.loop = loop;
            this.port = port;
            this.dialer = dialer;
            queue = target.accept(this);
        }

        /// Holds up what the host sends from now on.
        void stall(long time) {
            stalledUntil = Math.max(stalledUntil, world.now() + time);
        }

        /// As a middlebox does: the host sees a reset, and the target still gets what was on its way, and no close.
        void resetHostOnly() {
            if (shut()) {
                loop.execute(() -> {
                    if (listener != null) {
                        listener.lost(new IOException("connection reset"));
                    }
                });
            }
        }

        void closedByTarget() {
            toHost(this::resetHostOnly);
        }

        private boolean shut() {
            boolean wasOpen = hostOpen;
            hostOpen = false;
            host.links.remove(this);
            return wasOpen;
        }

        private void toTarget(Runnable arrival) {
            long departure = Math.max(world.now(), Math.max(stalledUntil, host.blockedUntil[port]));
            lastToTarget = Math.max(lastToTarget, departure + latency());
            world.at(lastToTarget, arrival);
        }

        private void toHost(Runnable arrival) {
            lastToHost = Math.max(lastToHost, Math.max(world.now(), host.blockedUntil[port]) + latency());
            world.at(lastToHost, arrival);
        }

        @Override
        public void send(Submission submission) {
            var command = new Command();
            System.arraycopy(submission.command().bytes(), 0, command.bytes(), 0, Command.BYTES);
            int length = submission.dataLength();
            byte[] data = command.direction() == Direction.TO_CONTROLLER
                    ? ByteBufUtil.getBytes(submission.data(), submission.dataIndex(), length)
                    : Reply.EMPTY.data();
            if (hostOpen) {
                toTarget(() -> queue.receive(
                        command,
                        data,
                        (status, reply) -> toHost(() -> loop.execute(() -> complete(submission, status, reply)))));
            }
        }

        private void complete(Submission submission, Status status, Reply reply) {
            if (hostOpen) {
                int length = Math.min(submission.dataLength(), reply.data().length);
                if (length > 0) {
                    submission.data().setBytes(submission.dataIndex(), reply.data(), 0, length);
                }
                listener.completed(submission.command().id(), status, reply.result());
            }
        }

        @Override
        public void close() {
            if (shut()) {
                toTarget(queue::hangUp);
            }
        }

        @Override
        public EventLoop eventLoop() {
            return loop;
        }

        @Override
        public void start(int depth, Listener listener) {
            this.listener = listener;
            if (!hostOpen) {
                listener.lost(new IOException("connection reset"));
            }
        }

        @Override
        public void limitInCapsuleData(int bytes) {}
    }
}
