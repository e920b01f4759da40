package io.weft.nvme.host;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.AsymmetricAccessLog.Group;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.StatusException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/// The ANA state of each group, as one controller gave it. Without any, every namespace counts as optimized, and a
/// path's own errors send I/O elsewhere.
record AccessStates(Map<Integer, State> byGroup) {
    static final AccessStates NONE = new AccessStates(Map.of());

    /// Room for as many groups as a log can count, and for half a million namespaces.
    private static final int MAX_BYTES = 4 << 20;

    /// @throws StatusException if the controller announces the log and does not give it
    static AccessStates read(Controller controller) throws IOException {
        int groups = (int) Math.min(controller.identity().get(Field.ANA_GROUPS), 0xffff);
        if (groups == 0 || !controller.identity().has(Flag.ASYMMETRIC_ACCESS)) {
            return NONE;
        }
        // SPDK lists each group's namespaces though it is asked not to. And nvmet ignores the offset, so one is
        // given only where a single transfer will not do.
        int most = controller.maxTransferBytes();
        int length = Math.min(AsymmetricAccessLog.lengthOfGroups(groups), most);
        var log = new ByteArrayOutputStream();
        while (log.size() < MAX_BYTES) {
            log.writeBytes(controller.getLogPage(new GetLogPage(
                    GetLogPage.ASYMMETRIC_ACCESS,
                    0,
                    AsymmetricAccessLog.GROUPS_ONLY,
                    log.size() > 0,
                    false,
                    log.size(),
                    length)));
            Optional<AccessStates> whole = parse(log.toByteArray());
            if (whole.isPresent()) {
                return whole.get();
            }
            if (length < most) {
                length = Math.min(4 * length, most);
                log.reset();
            }
        }
        throw new IOException(controller.endpoint() + " has an ANA log of more than " + MAX_BYTES + " bytes");
    }

    private static Optional<AccessStates> parse(byte[] log) {
        try {
            return Optional.of(new AccessStates(AsymmetricAccessLog.parse(log).groups().stream()
                    .collect(Collectors.toMap(Group::id, Group::state, (first, _) -> first))));
        } catch (BadInputException cutShort) {
            return Optional.empty();
        }
    }

    /// A group that the log lacks is newer than the log.
    State of(NamespaceInfo namespace) {
        int group = namespace.details().anaGroup();
        return group == 0 || byGroup.isEmpty() ? State.OPTIMIZED : byGroup.getOrDefault(group, State.CHANGING);
    }
}
