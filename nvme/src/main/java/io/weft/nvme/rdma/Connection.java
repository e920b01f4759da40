package io.weft.nvme.rdma;

import io.netty.channel.EventLoop;
import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.rdma.verbs.Completions;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.rdma.verbs.Event;
import io.weft.nvme.rdma.verbs.QueuePair;
import io.weft.nvme.rdma.verbs.Region;
import io.weft.nvme.rdma.verbs.WorkRequests;
import java.io.EOFException;
import java.io.IOException;
import java.util.Arrays;

/// What both ends do with a queue pair on its event loop: sleep until it has completions, post the work of one turn
/// together, and stop it at the first failure.
abstract class Connection implements Completions.Handler {
    /// So that a busy queue leaves the loop's others their turn.
    private static final int POLLS_PER_TURN = 8;

    final ConnectionId id;
    final QueuePair queuePair;
    final WorkRequests work;

    private final EventLoop loop;
    private final Completions completions;
    private final Watch eventWatch;
    private final Watch completionWatch;
    private final Runnable postTask = this::post;
    private final Runnable pollTask = this::pollAgain;

    private boolean postDue;
    private boolean pollDue;
    private boolean stopped;

    Connection(EventLoop loop, ConnectionId id, QueuePair queuePair) {
        this.loop = loop;
        this.id = id;
        this.queuePair = queuePair;
        work = queuePair.work();
        completions = queuePair.completions();
        eventWatch = new Watch(id.descriptor(), this::takeEvent, this::stop);
        completionWatch = new Watch(completions.descriptor(), this::wake, this::stop);
    }

    /// The queue pair has stopped, and no more will be heard of its work. It runs once.
    abstract void stopped(IOException cause);

    public final EventLoop eventLoop() {
        return loop;
    }

    final void watch() throws IOException {
        eventWatch.start(loop);
        completionWatch.start(loop);
        completions.rearm();
    }

    /// Registers buffers of one size for capsules.
    final Buffer[] messageBuffers(int count, int bytes) throws IOException {
        Region region = queuePair.allocate(count * bytes, Region.Use.MESSAGES);
        var buffers = new Buffer[count];
        Arrays.setAll(buffers, i -> region.slice(i * bytes, bytes));
        return buffers;
    }

    private void takeEvent() throws IOException {
        Event event = id.poll().orElse(null);
        if (event != null && event.kind() != Event.Kind.ESTABLISHED) {
            // The peer's last response may say why it left.
            poll();
            throw event.kind() == Event.Kind.DISCONNECTED
                    ? new EOFException(event.reason())
                    : new IOException(event.reason());
        }
    }

    private void wake() throws IOException {
        completions.rearm();
        poll();
    }

    private void poll() throws IOException {
        for (int polls = 0; polls < POLLS_PER_TURN; polls++) {
            int count = stopped ? 0 : completions.poll();
            if (count == 0) {
                return;
            }
            postDue = true;
            for (int i = 0; i < count && !stopped; i++) {
                completions.report(i, this);
            }
            post();
        }
        if (!pollDue) {
            pollDue = true;
            loop.execute(pollTask);
        }
    }

    private void pollAgain() {
        pollDue = false;
        Watch.Step step = this::poll;
        step.runOr(this::stop);
    }

    /// Has [#work] posted at the end of this turn of the loop.
    final void postSoon() {
        if (!postDue) {
            postDue = true;
            loop.execute(postTask);
        }
    }

    private void post() {
        postDue = false;
        try {
            if (!stopped) {
                work.post();
            }
        } catch (IOException e) {
            stop(e);
        }
    }

    final boolean isStopped() {
        return stopped;
    }

    /// Once this returns, nothing more leaves, and no key reaches any memory.
    final void stop(IOException cause) {
        if (!stopped) {
            stopped = true;
            eventWatch.cancel();
            completionWatch.cancel();
            id.disconnect();
            stopped(cause);
        }
    }
}
