package io.weft.csi.provision.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.text.Printable;
import java.util.Optional;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The ID of a group snapshot: `g1:UUID`. The group has no record of its own. Its snapshots' entries are named
/// `group-UUID-I-of-N`, so that each tells its group and the group's size.
public record GroupId(UUID uuid) {
    private static final String UUID_TEXT = "(?<uuid>[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})";
    private static final Pattern TEXT = Pattern.compile("g1:" + UUID_TEXT);
    private static final Pattern LATER = Pattern.compile("g([2-9]|[1-9][0-9]+):.*", Pattern.DOTALL);
    private static final Pattern MEMBER = Pattern.compile("group-" + UUID_TEXT + "-[0-9]+-of-[0-9]+");

    /// The same name gives the same ID, which is how a retry finds the group.
    public static GroupId named(String name) {
        return new GroupId(UUID.nameUUIDFromBytes(name.getBytes(UTF_8)));
    }

    /// To CSI an ID is opaque, so a malformed one names nothing.
    public static Optional<GroupId> parse(String text) {
        if (LATER.matcher(Calls.required(text, "the group snapshot ID")).matches()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the group snapshot ID " + Printable.quote(text) + " was written by a later release; upgrade Weft");
        }
        return in(TEXT.matcher(text));
    }

    /// The group of the entry with this name, if it has one.
    public static Optional<GroupId> ofEntry(String name) {
        return in(MEMBER.matcher(name));
    }

    private static Optional<GroupId> in(Matcher text) {
        return text.matches() ? Optional.of(new GroupId(UUID.fromString(text.group("uuid")))) : Optional.empty();
    }

    /// The name of an entry, where the first has index 0.
    public String member(int index, int size) {
        return "group-" + uuid + "-" + (index + 1) + "-of-" + size;
    }

    @Override
    public String toString() {
        return "g1:" + uuid;
    }
}
