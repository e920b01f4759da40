package io.weft.csi.imitation;

import io.netty.buffer.ByteBuf;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.Opcode;
import java.util.Arrays;
import java.util.List;
import java.util.TreeMap;
import java.util.UUID;

/// A thin namespace behind a volatile cache. As on SPDK and nvmet, Write Zeroes allocates and DLFEAT promises nothing.
final class ImitatedNamespace {
    static final int BLOCK = 512;
    static final int BLOCKS = 2048;

    private static final int WRITE_EXCLUSIVE = 1 << 1;

    final int nsid;
    final UUID id = UUID.randomUUID();
    final IdentifyNamespace details;
    volatile boolean ignoresDeallocation;

    private int granule = 1;
    private TreeMap<Long, byte[]> cache = new TreeMap<>();
    private TreeMap<Long, byte[]> disk = new TreeMap<>();

    ImitatedNamespace(int nsid) {
        this.nsid = nsid;
        details = new IdentifyNamespace()
                .formats(List.of(BLOCK))
                .blocks(BLOCKS)
                .anaGroup(nsid)
                .reservationCapabilities(WRITE_EXCLUSIVE);
    }

    /// As a thin pool does, which says so in NPDG.
    synchronized void freeOnlyWholeGranulesOf(int blocks) {
        granule = blocks;
        Fields.wrap(details.bytes(), 0, "Identify Namespace").u8(24, 1 << 4).u16(68, blocks - 1);
    }

    synchronized long allocatedBlocks() {
        return cache.keySet().stream().map(block -> block / granule).distinct().count() * granule;
    }

    synchronized void store(long block, byte[] data) {
        cache.put(block, data);
        disk.put(block, data);
    }

    synchronized boolean isBlank() {
        return disk.values().stream().allMatch(block -> Arrays.equals(block, new byte[BLOCK]));
    }

    synchronized void losePower() {
        cache = new TreeMap<>(disk);
    }

    synchronized void execute(Command command, ByteBuf data) {
        switch (command.opcode()) {
            case Opcode.Io.FLUSH -> disk = new TreeMap<>(cache);
            case Opcode.Io.DATASET_MANAGEMENT -> {
                long from = Math.ceilDiv(BlockCommand.rangeStart(data, 0), granule) * granule;
                long to = (BlockCommand.rangeStart(data, 0) + BlockCommand.rangeBlocks(data, 0)) / granule * granule;
                if (from < to && !ignoresDeallocation) {
                    cache.subMap(from, to).clear();
                }
            }
            default -> transfer(command, data);
        }
    }

    private void transfer(Command command, ByteBuf data) {
        for (int i = 0; i < BlockCommand.count(command); i++) {
            long at = BlockCommand.start(command) + i;
            byte[] block = new byte[BLOCK];
            if (command.opcode() == Opcode.Io.READ) {
                data.setBytes(i * BLOCK, cache.getOrDefault(at, block));
                continue;
            }
            if (command.opcode() == Opcode.Io.WRITE) {
                data.getBytes(i * BLOCK, block);
            }
            cache.put(at, block);
        }
    }
}
