package io.weft.blockdev.holder;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Syscall;
import java.io.EOFException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// A Unix packet socket between a holder and its client. A message is a version, a verb and an id, and may carry a
/// descriptor. The holder opens with a HOLD for all that it has and a DONE; it then answers each HOLD and DROP with
/// DONE.
///
/// A holder runs for as long as its node does, so every later client must go on speaking this version.
final class Link implements AutoCloseable {
    static final int HOLD = 1;
    static final int DROP = 2;
    static final int DONE = 3;

    record Message(int verb, UUID id, @Nullable Descriptor descriptor) {
        static final Message END = new Message(DONE, new UUID(0, 0), null);
    }

    private static final int VERSION = 1;
    private static final int MESSAGE_BYTES = 24;
    private static final int MESSAGE_VERSION = 0;
    private static final int MESSAGE_VERB = 4;
    private static final int MESSAGE_ID = 8;

    private static final short AF_UNIX = 1;
    private static final int SOCK_SEQPACKET = 5;
    private static final int SOL_SOCKET = 1;
    private static final int SCM_RIGHTS = 1;
    private static final int SO_RCVTIMEO = 20;
    private static final int SHUT_RDWR = 2;
    private static final int MSG_NOSIGNAL = 0x4000;
    private static final int MSG_CMSG_CLOEXEC = 0x40000000;
    private static final int MAX_PATH_BYTES = 107;

    /// A `cmsghdr` with one descriptor.
    private static final int RIGHTS_BYTES = 20;
    private static final int RIGHTS_LENGTH = 0;
    private static final int RIGHTS_LEVEL = 8;
    private static final int RIGHTS_TYPE = 12;
    private static final int RIGHTS_DESCRIPTOR = 16;

    private final Descriptor socket;

    private Link(Descriptor socket) {
        this.socket = socket;
    }

    /// Empty if no holder listens there. Receiving on the link fails after `patience`.
    static Optional<Link> connect(Path path, Duration patience) throws IOException {
        Link link = open();
        try (var arena = Arena.ofConfined()) {
            MemorySegment timeout = arena.allocateFrom(JAVA_LONG, patience.toSeconds(), 0);
            Syscall.SETSOCKOPT.call(
                    link.socket.number(), SOL_SOCKET, SO_RCVTIMEO, timeout.address(), timeout.byteSize(), 0);
            long result = link.callWithAddress(Syscall.CONNECT, path);
            if (result == -Errno.ENOENT || result == -Errno.ECONNREFUSED) {
                link.close();
                return Optional.empty();
            }
            Errno.check(result, "connect to " + path);
            return Optional.of(link);
        } catch (IOException e) {
            link.close();
            throw e;
        }
    }

    static Link listen(Path path) throws IOException {
        Link link = open();
        try {
            Errno.check(link.callWithAddress(Syscall.BIND, path), "bind " + path);
            Errno.check(Syscall.LISTEN.call(link.socket.number(), 8), "listen on " + path);
            return link;
        } catch (IOException e) {
            link.close();
            throw e;
        }
    }

    private static Link open() throws IOException {
        return new Link(
                Descriptor.of(Syscall.SOCKET.call(AF_UNIX, SOCK_SEQPACKET | Descriptor.O_CLOEXEC), "open a socket"));
    }

    private long callWithAddress(Syscall syscall, Path path) throws IOException {
        if (path.toString().getBytes(UTF_8).length > MAX_PATH_BYTES) {
            throw new IOException(path + " is longer than " + MAX_PATH_BYTES + " bytes; choose a shorter socket path");
        }
        try (var arena = Arena.ofConfined()) {
            MemorySegment address = arena.allocate(Short.BYTES + MAX_PATH_BYTES + 1, Short.BYTES);
            address.set(JAVA_SHORT, 0, AF_UNIX);
            address.setString(Short.BYTES, path.toString());
            return syscall.call(socket.number(), address.address(), address.byteSize());
        }
    }

    Link accept() throws IOException {
        return new Link(
                Descriptor.of(Syscall.ACCEPT4.call(socket.number(), 0, 0, Descriptor.O_CLOEXEC, 0, 0), "accept"));
    }

    void send(Message message) throws IOException {
        try (var arena = Arena.ofConfined()) {
            MemorySegment body = arena.allocate(MESSAGE_BYTES, 8);
            body.set(JAVA_INT, MESSAGE_VERSION, VERSION);
            body.set(JAVA_INT, MESSAGE_VERB, message.verb());
            body.set(JAVA_LONG, MESSAGE_ID, message.id().getMostSignificantBits());
            body.set(JAVA_LONG, MESSAGE_ID + Long.BYTES, message.id().getLeastSignificantBits());
            MemorySegment rights = MemorySegment.NULL;
            if (message.descriptor() != null) {
                rights = arena.allocate(RIGHTS_BYTES, 8);
                rights.set(JAVA_LONG, RIGHTS_LENGTH, RIGHTS_BYTES);
                rights.set(JAVA_INT, RIGHTS_LEVEL, SOL_SOCKET);
                rights.set(JAVA_INT, RIGHTS_TYPE, SCM_RIGHTS);
                rights.set(JAVA_INT, RIGHTS_DESCRIPTOR, message.descriptor().number());
            }
            Errno.check(
                    Syscall.SENDMSG.call(socket.number(), header(arena, body, rights), MSG_NOSIGNAL),
                    "send on the holder's socket");
        }
    }

    /// @throws EOFException if the peer has gone
    Message receive() throws IOException {
        try (var arena = Arena.ofConfined()) {
            MemorySegment body = arena.allocate(MESSAGE_BYTES, 8);
            MemorySegment rights = arena.allocate(RIGHTS_BYTES, 8);
            int length = Errno.check(
                    Syscall.RECVMSG.call(socket.number(), header(arena, body, rights), MSG_CMSG_CLOEXEC),
                    "receive on the holder's socket");
            if (length == 0) {
                throw new EOFException("the other end closed the holder's socket");
            }
            Descriptor descriptor = rights.get(JAVA_INT, RIGHTS_TYPE) == SCM_RIGHTS
                    ? new Descriptor(rights.get(JAVA_INT, RIGHTS_DESCRIPTOR))
                    : null;
            int verb = body.get(JAVA_INT, MESSAGE_VERB);
            if (length != MESSAGE_BYTES
                    || body.get(JAVA_INT, MESSAGE_VERSION) != VERSION
                    || (verb == HOLD) != (descriptor != null)) {
                if (descriptor != null) {
                    descriptor.close();
                }
                throw new IOException("the other end of the holder's socket does not speak version " + VERSION);
            }
            var id = new UUID(body.get(JAVA_LONG, MESSAGE_ID), body.get(JAVA_LONG, MESSAGE_ID + Long.BYTES));
            return new Message(verb, id, descriptor);
        }
    }

    /// The address of a `msghdr`: no name, one vector, the control data, no flags.
    private static long header(Arena arena, MemorySegment body, MemorySegment rights) {
        long vector =
                arena.allocateFrom(JAVA_LONG, body.address(), body.byteSize()).address();
        return arena.allocateFrom(JAVA_LONG, 0, 0, vector, 1, rights.address(), rights.byteSize(), 0)
                .address();
    }

    boolean isBroken() {
        return socket.awaitHangUp(Duration.ZERO);
    }

    /// Fails an accept or receive that another thread is waiting in.
    void interrupt() {
        Syscall.SHUTDOWN.call(socket.number(), SHUT_RDWR);
    }

    @Override
    public void close() {
        socket.close();
    }
}
