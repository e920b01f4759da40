package io.weft.nvme.wire.internal;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;

/// The data of the admin command that makes snapshots of several namespaces at one moment.
public record SnapshotGroup(List<Member> members) {
    public static final int OPCODE = 0xc5;
    public static final int MAX_MEMBERS = 128;

    private static final int UUID_FIELD = 0;
    private static final int SOURCE = 16;
    private static final int BLOCKS = 32;
    private static final int BLOCK_BYTES = 40;
    private static final int MEMBER_BYTES = 48;

    /// A snapshot to make, which has its source's block size and is no smaller.
    public record Member(UUID uuid, UUID source, long blocks, int blockBytes) {}

    public SnapshotGroup {
        if (members.isEmpty()
                || members.size() > MAX_MEMBERS
                || members.stream().map(Member::uuid).distinct().count() < members.size()
                || members.stream().map(Member::source).distinct().count() < members.size()) {
            throw new BadInputException("a group has from 1 to " + MAX_MEMBERS + " volumes, and none twice");
        }
    }

    public static SnapshotGroup parse(byte[] data) {
        if (data.length % MEMBER_BYTES != 0) {
            throw new BadInputException("a group's data ends inside a member");
        }
        Fields fields = Fields.wrap(data, 0, "a group");
        return new SnapshotGroup(IntStream.iterate(0, at -> at < data.length, at -> at + MEMBER_BYTES)
                .mapToObj(at -> new Member(
                        fields.uuid(at + UUID_FIELD), fields.uuid(at + SOURCE), fields.u64(at + BLOCKS), (int)
                                fields.u32(at + BLOCK_BYTES)))
                .toList());
    }

    public Command command() {
        return Command.of(OPCODE);
    }

    public byte[] data() {
        Fields fields = Fields.allocate(members.size() * MEMBER_BYTES);
        int at = 0;
        for (Member member : members) {
            fields.uuid(at + UUID_FIELD, member.uuid)
                    .uuid(at + SOURCE, member.source)
                    .u64(at + BLOCKS, member.blocks)
                    .u32(at + BLOCK_BYTES, member.blockBytes);
            at += MEMBER_BYTES;
        }
        return fields.array();
    }
}
