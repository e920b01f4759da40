package io.weft.fabric.cdc;

import io.weft.nvme.discovery.DiscoveryStatus;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoningStatus;
import io.weft.nvme.zoning.ZoningTransfer;
import java.time.Duration;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/// The ZoneGroups that are on their way in, each locked by the connection that sends it (TP 8010, 8.NEW.3.8.3).
///
/// Nothing here is stored, and nothing here is seen by hosts: a lock that lapses takes its fragments with it.
final class Uploads {
    static final Duration LOCK_TIME = Duration.ofSeconds(30);
    static final int MAX_LOCKS = 256;
    static final int MAX_BYTES = 2 * ZoneGroup.MAX_BYTES;

    /// A group whose every fragment has arrived.
    record Whole(ZoneGroupId id, Octets body) {}

    private static final class Upload {
        final Session sender;
        final ZoneGroupId id;
        final int key;
        final long deadline;
        final BitSet dwords = new BitSet();
        byte[] buffer = new byte[0];
        boolean whole;

        Upload(Session sender, ZoneGroupId id, int key, long deadline) {
            this.sender = sender;
            this.id = id;
            this.key = key;
            this.deadline = deadline;
        }
    }

    private final Map<ZoneGroupId, Upload> locks = new HashMap<>();
    private final LongSupplier nanoTime;

    Uploads(LongSupplier nanoTime) {
        this.nanoTime = nanoTime;
    }

    /// Locks a group. A sender that already holds the lock starts again.
    synchronized void begin(Session sender, ZoneGroupId id, int key) throws StatusException {
        requireUnlocked(id, sender);
        if (locks.size() >= MAX_LOCKS && !locks.containsKey(id)) {
            throw new StatusException(
                    DiscoveryStatus.INSUFFICIENT_RESOURCES, MAX_LOCKS + " ZoneGroups are being sent already");
        }
        locks.put(id, new Upload(sender, id, key, nanoTime.getAsLong() + LOCK_TIME.toNanos()));
    }

    /// Fails if anyone but `asker` has the group locked. The CDC's administrator asks as null.
    synchronized void requireUnlocked(ZoneGroupId id, @Nullable Session asker) throws StatusException {
        expire();
        Upload upload = locks.get(id);
        if (upload != null && (upload.whole || !upload.sender.equals(asker))) {
            throw new StatusException(ZoningStatus.LOCKED, "ZoneGroup " + id + " is being sent by " + upload.sender);
        }
    }

    /// Takes one fragment. Those before the last may come in any order. With the last, the group is returned and
    /// stays locked, however long storing it takes, until [#release].
    synchronized Optional<Whole> add(Session sender, ZoningTransfer transfer, byte[] fragment) throws StatusException {
        Upload upload = find(transfer.key());
        requireUnlocked(upload.id, sender);
        try {
            long end = (long) transfer.offset() + fragment.length;
            makeRoom(upload, end);
            System.arraycopy(fragment, 0, upload.buffer, transfer.offset(), fragment.length);
            upload.dwords.set(transfer.offset() / Integer.BYTES, (int) end / Integer.BYTES);
            if (!transfer.last()) {
                return Optional.empty();
            }
            if (upload.dwords.cardinality() != upload.dwords.length()) {
                throw new StatusException(
                        Status.INVALID_FIELD,
                        "the fragment at byte " + upload.dwords.nextClearBit(0) * Integer.BYTES + " never came");
            }
        } catch (StatusException e) {
            release(upload.id);
            throw e;
        }
        upload.whole = true;
        int length = upload.dwords.length() * Integer.BYTES;
        return Optional.of(new Whole(upload.id, Octets.copyOf(upload.buffer, length)));
    }

    private Upload find(int key) throws StatusException {
        expire();
        return locks.values().stream()
                .filter(upload -> upload.key == key)
                .findAny()
                .orElseThrow(() -> new StatusException(
                        ZoningStatus.NOT_FOUND,
                        "no ZoneGroup is locked under key %d; a lock lasts %d s"
                                .formatted(key, LOCK_TIME.toSeconds())));
    }

    private void makeRoom(Upload upload, long end) throws StatusException {
        if (end <= upload.buffer.length) {
            return;
        }
        long others =
                locks.values().stream().mapToLong(each -> each.buffer.length).sum() - upload.buffer.length;
        long limit = Math.min(ZoneGroup.MAX_BYTES, MAX_BYTES - others);
        if (end > limit) {
            throw new StatusException(
                    DiscoveryStatus.INSUFFICIENT_RESOURCES,
                    "a ZoneGroup may have %d MiB, and all that are being sent %d MiB"
                            .formatted(ZoneGroup.MAX_BYTES >> 20, MAX_BYTES >> 20));
        }
        upload.buffer = Arrays.copyOf(upload.buffer, Math.clamp(2L * upload.buffer.length, (int) end, (int) limit));
    }

    synchronized void release(ZoneGroupId id) {
        locks.remove(id);
    }

    /// Drops what a connection that has ended was sending.
    synchronized void abandon(Session sender) {
        locks.values().removeIf(upload -> !upload.whole && upload.sender.equals(sender));
    }

    synchronized void expire() {
        long now = nanoTime.getAsLong();
        locks.values().removeIf(upload -> !upload.whole && now - upload.deadline >= 0);
    }
}
