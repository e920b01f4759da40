package io.weft.nvme.rdma;

import java.util.BitSet;

/// Which pages of a region are in use. It gives out the lowest run that fits, which keeps the warm pages busy.
final class PageMap {
    static final int NONE = -1;

    private final BitSet used;
    private final int pages;

    PageMap(int pages) {
        this.pages = pages;
        used = new BitSet(pages);
    }

    /// Returns the first of `count` adjacent pages, or [#NONE].
    int take(int count) {
        int first = used.nextClearBit(0);
        while (first + count <= pages) {
            int end = used.nextSetBit(first);
            if (end < 0 || end - first >= count) {
                used.set(first, first + count);
                return first;
            }
            first = used.nextClearBit(end);
        }
        return NONE;
    }

    void give(int first, int count) {
        used.clear(first, first + count);
    }
}
