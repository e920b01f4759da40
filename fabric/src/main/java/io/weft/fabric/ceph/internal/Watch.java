package io.weft.fabric.ceph.internal;

import static io.weft.fabric.ceph.internal.CephException.check;
import static io.weft.fabric.ceph.internal.CephException.succeeded;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandles;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Answers the questions that other clients send to an object, until its client closes. Ceph may deliver one twice.
public final class Watch {
    private static final Logger log = LoggerFactory.getLogger(Watch.class);
    private static final long CALLBACK = Function.callback(MethodHandles.lookup(), "notified", 6);
    private static final AtomicLong lastId = new AtomicLong();
    private static final Map<Long, Watch> watches = new ConcurrentHashMap<>();

    private final long id = lastId.incrementAndGet();
    private final RadosObject object;
    private final Client client;
    private final UnaryOperator<byte[]> answerer;
    private volatile long cookie;

    /// @param answerer runs on a virtual thread for each question
    public Watch(RadosObject object, UnaryOperator<byte[]> answerer) {
        this.object = object;
        this.answerer = answerer;
        client = object.client();
    }

    /// Starts to watch, or starts again if Ceph has dropped the watch. For one thread at a time.
    public void keep() throws IOException {
        client.call(arena -> {
            if (cookie == 0 || (int) Function.RADOS_WATCH_CHECK.call(client.pool, cookie) < 0) {
                stop();
                if (watches.put(id, this) == null) {
                    client.dependents.add(() -> {
                        stop();
                        watches.remove(id);
                    });
                }
                MemorySegment handle = arena.allocate(JAVA_LONG);
                check(
                        Function.RADOS_WATCH2.call(client.pool, object.name(), handle, CALLBACK, 0, id),
                        "watch " + client.options);
                cookie = handle.get(JAVA_LONG, 0);
            }
            return true;
        });
    }

    private void stop() {
        if (cookie != 0) {
            Function.RADOS_UNWATCH2.call(client.pool, cookie);
            cookie = 0;
        }
    }

    @SuppressWarnings({"UnusedMethod", "UnusedVariable"})
    private static void notified(long id, long notification, long cookie, long sender, long data, long length) {
        Watch watch = watches.get(id);
        if (watch != null) {
            byte[] question = Function.bytesAt(data, length);
            Thread.startVirtualThread(() -> watch.answer(notification, cookie, question));
        }
    }

    private void answer(long notification, long cookie, byte[] question) {
        byte[] answer = answerer.apply(question);
        try {
            client.run(
                    "answer another target",
                    Function.RADOS_NOTIFY_ACK,
                    client.pool,
                    object.name(),
                    notification,
                    cookie,
                    answer,
                    answer.length);
        } catch (IOException e) {
            log.debug("{}", e.getMessage());
        }
    }

    /// Asks whoever watches an object. Empty if nobody does, or if the answer does not come within `limit`.
    public static Optional<byte[]> ask(RadosObject object, byte[] question, Duration limit) throws IOException {
        Client client = object.client();
        return client.call(arena -> {
            MemorySegment buffer = arena.allocate(JAVA_LONG);
            MemorySegment length = arena.allocate(JAVA_LONG);
            long result = Function.RADOS_NOTIFY2.call(
                    client.pool, object.name(), question, question.length, limit.toMillis(), buffer, length);
            byte[] answers = Client.take(buffer, length);
            return succeeded(result, CephException.ETIMEDOUT, "ask another target")
                    ? firstAnswer(ByteBuffer.wrap(answers).order(ByteOrder.LITTLE_ENDIAN))
                    : Optional.empty();
        });
    }

    /// There is a count, and then for each watcher its client, its cookie, and its answer behind a length. An
    /// administrator's tool that watches answers with nothing.
    private static Optional<byte[]> firstAnswer(ByteBuffer answers) {
        for (int left = answers.hasRemaining() ? answers.getInt() : 0; left > 0; left--) {
            answers.position(answers.position() + 2 * Long.BYTES);
            byte[] answer = new byte[answers.getInt()];
            answers.get(answer);
            if (answer.length > 0) {
                return Optional.of(answer);
            }
        }
        return Optional.empty();
    }
}
