package io.weft.nvme.rdma;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.rdma.verbs.Buffer;
import io.weft.nvme.wire.Command;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/// A controller's receive buffers, and the order in which commands came into them. There are few until Connect, so that
/// a stranger locks little memory.
final class Capsules {
    private final Connection connection;
    private final int capsuleBytes;
    private final List<Capsule> all = new ArrayList<>();
    private final ArrayDeque<Capsule> arrived = new ArrayDeque<>();

    Capsules(Connection connection, int maxInCapsuleBytes) {
        this.connection = connection;
        capsuleBytes = Command.BYTES + maxInCapsuleBytes;
    }

    void growTo(int count) throws IOException {
        if (count > all.size()) {
            for (Buffer buffer : connection.messageBuffers(count - all.size(), capsuleBytes)) {
                all.add(new Capsule(all.size(), buffer));
                all.getLast().offer();
            }
        }
    }

    void arrived(int index, int length) throws IOException {
        if (length < Command.BYTES) {
            throw new IOException("the host sent a capsule of " + length + " bytes");
        }
        all.get(index).dataLength = length - Command.BYTES;
        arrived.add(all.get(index));
    }

    boolean hasNext() {
        return !arrived.isEmpty();
    }

    Capsule next() {
        return arrived.removeFirst();
    }

    /// Room for one command and its in-capsule data.
    final class Capsule {
        private final int index;
        private final Buffer buffer;
        private int dataLength;
        private ByteBuf data = Unpooled.EMPTY_BUFFER;

        private Capsule(int index, Buffer buffer) {
            this.index = index;
            this.buffer = buffer;
        }

        void readInto(Command command) {
            buffer.bytes().getBytes(0, command.bytes());
        }

        int dataLength() {
            return dataLength;
        }

        ByteBuf data() {
            if (dataLength == 0) {
                return Unpooled.EMPTY_BUFFER;
            }
            if (data.capacity() != dataLength) {
                data = buffer.bytes().slice(Command.BYTES, dataLength);
            }
            return data;
        }

        /// Hands it to the device for another command.
        void offer() throws IOException {
            connection.work.receive(index, buffer);
        }
    }
}
