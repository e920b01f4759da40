package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.internal.SharedMemory;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.UUID;
import java.util.regex.Pattern;

/// A queue's request buffers, in memory that the holder keeps. A kernel without FUSE_NOTIFY_RESEND hands a request out
/// only once, so this is where a successor finds those that were never answered.
///
/// Nothing is recorded, so there is no moment at which a record could be wrong:
///
/// - The kernel itself copies a request into a buffer. It waits for an answer only once the copy is whole.
/// - The request stays intact there until it is answered: [FuseRequest] builds the answer beside it.
/// - Every buffer thus holds a whole request that the kernel waits for, or something that it does not wait for. The
///   successor asks the kernel which, by the request's number, which a connection never uses twice.
/// - The successor serves from the same buffers, so all this holds when it is killed in turn.
/// - It gets the memory only when the holder's previous client has gone, and with it every thread that could be
/// reading.
final class KeptRequests {
    private static final Pattern BEFORE_RESEND = Pattern.compile("([0-5]\\.\\d+|6\\.[0-8])(\\D.*)?");

    /// An arbitrary distance from a device's id to that of its memory.
    private static final long ID_DISTANCE = 0x1b87_3c5e_a4d2_960fL;

    /// Stands first. It fixes the number of buffers and the layout of each.
    private static final int VERSION = 1;

    private static final int BUFFERS = 4096;
    private static final long BYTES = BUFFERS + (long) FuseQueue.REQUESTS * FuseRequest.BYTES;

    private final SharedMemory memory;

    private KeptRequests(SharedMemory memory) {
        this.memory = memory;
    }

    static boolean areNeededOn(String kernelRelease) {
        return BEFORE_RESEND.matcher(kernelRelease).matches();
    }

    /// Under which id a device's memory is deposited.
    static UUID idFor(UUID device) {
        return new UUID(device.getMostSignificantBits(), device.getLeastSignificantBits() + ID_DISTANCE);
    }

    /// The reverse of [#idFor].
    static UUID deviceOf(UUID id) {
        return new UUID(id.getMostSignificantBits(), id.getLeastSignificantBits() - ID_DISTANCE);
    }

    static KeptRequests create() throws IOException {
        var memory = SharedMemory.create("weft-requests", BYTES);
        memory.segment().set(JAVA_INT, 0, VERSION);
        return new KeptRequests(memory);
    }

    static KeptRequests open(Descriptor descriptor) throws IOException {
        var memory = SharedMemory.map(descriptor);
        if (memory.segment().byteSize() != BYTES || memory.segment().get(JAVA_INT, 0) != VERSION) {
            throw new IOException("a newer release has left the device's requests; run that release again");
        }
        return new KeptRequests(memory);
    }

    Descriptor descriptor() {
        return memory.descriptor();
    }

    MemorySegment buffers() {
        return memory.segment().asSlice(BUFFERS);
    }

    /// Leaves the buffers to a successor. A backend may yet complete a request here, which must not change them.
    void handOver() throws IOException {
        memory.makePrivate();
    }
}
