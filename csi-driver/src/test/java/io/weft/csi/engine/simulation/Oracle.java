package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.ModelNamespace.BLOCKS;
import static io.weft.csi.engine.simulation.ModelNamespace.GARBAGE;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;

/// Knows what each block of one namespace may hold, from what its writers were told, and holds the target to it. A
/// block has one write in flight at most, so its writes have an order.
final class Oracle implements ModelNamespace.Witness {
    private final World world;
    private final ModelNamespace namespace;

    /// For each block, what was written to it, oldest first. A discard stands for any value.
    private final List<List<Long>> history = new ArrayList<>();

    /// Places in that history.
    private final int[] acknowledged = new int[BLOCKS];

    private final int[] durable = new int[BLOCKS];

    /// The host whose attach as the only writer came last, or null.
    private UUID writer;

    Oracle(World world, ModelNamespace namespace) {
        this.world = world;
        this.namespace = namespace;
        namespace.witness = this;
        while (history.size() < BLOCKS) {
            history.add(new ArrayList<>(List.of(0L)));
        }
    }

    private boolean allows(int block, int since, long value) {
        List<Long> values = history.get(block);
        for (int i = since; i < values.size(); i++) {
            if (values.get(i) == value || values.get(i) == GARBAGE) {
                return true;
            }
        }
        return false;
    }

    @Override
    public void landed(UUID host, int block, long value) {
        world.trace("target: %s block %d of %s = %d", host, block, namespace.id, value);
        if (writer != null && !writer.equals(host)) {
            world.fail("the fenced host %s landed %d on block %d", host, value, block);
        } else if (!allows(block, acknowledged[block], value)) {
            world.fail("%d landed on block %d after a newer acknowledged write: %s", value, block, history.get(block));
        }
    }

    /// A new writer builds on whatever it finds, so that must be what was flushed or newer, and must stay.
    void handOver(UUID host) {
        writer = host;
        for (int block = 0; block < BLOCKS; block++) {
            requireDurable(block);
            history.set(block, new ArrayList<>(List.of(namespace.cache[block])));
        }
        Arrays.fill(acknowledged, 0);
        Arrays.fill(durable, 0);
    }

    void submitted(int block, long value) {
        history.get(block).add(value);
    }

    void acknowledged(int block, boolean forceUnitAccess) {
        acknowledged[block] = history.get(block).size() - 1;
        if (forceUnitAccess) {
            flushed(block, acknowledged[block]);
        }
    }

    /// What a flush that is submitted now must cover.
    int[] mark() {
        return acknowledged.clone();
    }

    void flushed(int block, int upTo) {
        durable[block] = Math.max(durable[block], upTo);
        requireDurable(block);
    }

    void requireDurable(int block) {
        if (!allows(block, durable[block], namespace.disk[block])) {
            world.fail(
                    "block %d is stored as %d, though a flush or FUA covered %d",
                    block, namespace.disk[block], history.get(block).get(durable[block]));
        }
    }

    void read(int block, long value) {
        if (!allows(block, acknowledged[block], value)) {
            world.fail("block %d reads as %d after these writes: %s", block, value, history.get(block));
        }
    }
}
