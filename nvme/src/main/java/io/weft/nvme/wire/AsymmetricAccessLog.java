package io.weft.nvme.wire;

import io.weft.nvme.BadInputException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/// The Asymmetric Namespace Access (ANA) log page: how well each group of namespaces is reached through one
/// controller.
public record AsymmetricAccessLog(long changeCount, List<Group> groups) {
    /// RGO, the Log Specific Parameter that leaves out each group's namespaces.
    public static final int GROUPS_ONLY = 1;

    private static final int CHANGE_COUNT = 0;
    private static final int GROUP_COUNT = 8;
    private static final int HEADER_BYTES = 16;

    private static final int GROUP_ID = 0;
    private static final int GROUP_NAMESPACE_COUNT = 4;
    private static final int GROUP_CHANGE_COUNT = 8;
    private static final int GROUP_STATE = 16;
    private static final int GROUP_BYTES = 32;

    /// An ANA state.
    public enum State {
        OPTIMIZED(0x1),
        NON_OPTIMIZED(0x2),
        INACCESSIBLE(0x3),
        PERSISTENT_LOSS(0x4),
        CHANGING(0xf);

        private final int code;

        State(int code) {
            this.code = code;
        }

        /// A state that we do not know is one that we cannot use.
        private static State of(int code) {
            return Arrays.stream(values())
                    .filter(state -> state.code == code)
                    .findAny()
                    .orElse(INACCESSIBLE);
        }

        public boolean carriesIo() {
            return this == OPTIMIZED || this == NON_OPTIMIZED;
        }
    }

    /// An ANA group descriptor.
    public record Group(int id, State state, List<Integer> namespaceIds) {}

    /// The length of the page with [#GROUPS_ONLY].
    public static int lengthOfGroups(int groupCount) {
        return HEADER_BYTES + groupCount * GROUP_BYTES;
    }

    /// Reads the groups of a page, and skips their namespaces.
    public static AsymmetricAccessLog parse(byte[] bytes) {
        Fields page = Fields.wrap(bytes, HEADER_BYTES, "the ANA log");
        var groups = new ArrayList<Group>();
        long at = HEADER_BYTES;
        while (groups.size() < page.u16(GROUP_COUNT)) {
            if (at + GROUP_BYTES > bytes.length) {
                throw new BadInputException("the ANA log ends inside group descriptor " + groups.size());
            }
            int group = (int) at;
            groups.add(new Group(
                    (int) page.u32(group + GROUP_ID), State.of(page.u8(group + GROUP_STATE) & 0xf), List.of()));
            at += GROUP_BYTES + page.u32(group + GROUP_NAMESPACE_COUNT) * Integer.BYTES;
        }
        return new AsymmetricAccessLog(page.u64(CHANGE_COUNT), groups);
    }

    public byte[] bytes() {
        int namespaces =
                groups.stream().mapToInt(group -> group.namespaceIds.size()).sum();
        Fields page = Fields.allocate(lengthOfGroups(groups.size()) + namespaces * Integer.BYTES)
                .u64(CHANGE_COUNT, changeCount)
                .u16(GROUP_COUNT, groups.size());
        int at = HEADER_BYTES;
        for (Group group : groups) {
            page.u32(at + GROUP_ID, group.id)
                    .u32(at + GROUP_NAMESPACE_COUNT, group.namespaceIds.size())
                    .u64(at + GROUP_CHANGE_COUNT, changeCount)
                    .u8(at + GROUP_STATE, group.state.code);
            at += GROUP_BYTES;
            for (int nsid : group.namespaceIds) {
                page.u32(at, nsid);
                at += Integer.BYTES;
            }
        }
        return page.array();
    }
}
