package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningReceive;
import io.weft.nvme.zoning.ZoningStatus;
import io.weft.nvme.zoning.ZoningTransfer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// The zoning operations: those of managers over the wire (TP 8010, 8.NEW.3.8), and those of the CDC's administrator.
final class Zoning {
    /// The answer to a Fabric Zoning Receive.
    record Fragment(ZoningReceive data, boolean last) {}

    private final Fabric fabric;
    private final Uploads uploads;
    private final boolean enabled;

    Zoning(Fabric fabric, Uploads uploads, boolean enabled) {
        this.fabric = fabric;
        this.uploads = uploads;
        this.enabled = enabled;
    }

    /// What every zoning command must pass before its fields are looked at.
    void admit(Session sender) throws StatusException {
        if (!enabled) {
            throw new StatusException(ZoningStatus.DISABLED, "this CDC runs with --no-zoning");
        }
        if (!sender.isManager()) {
            throw new StatusException(Status.OPERATION_DENIED, "only a --manager of this CDC may zone");
        }
    }

    /// Returns the group's key.
    int lookUp(Session sender, ZoningLookup lookup) throws StatusException {
        ZoneGroupId id = lookup.group();
        requireOriginator(sender, id);
        return switch (lookup.operation()) {
            case GET -> fabric.read(state -> unlocked(state, id, sender).key());
            case ADD_OR_REPLACE ->
                fabric.readBetweenChanges(state -> {
                    int key = state.zones().keyFor(id);
                    uploads.begin(sender, id, key);
                    return key;
                });
            case REMOVE -> {
                deactivate(sender.toString(), id, sender);
                yield 0;
            }
        };
    }

    void send(Session sender, ZoningTransfer transfer, byte[] fragment) throws StatusException {
        Uploads.Whole whole = uploads.add(sender, transfer, fragment).orElse(null);
        if (whole == null) {
            return;
        }
        try {
            byte[] bytes = whole.body().toArray();
            ZoneGroup group = fabric.read(state -> state.zones().find(transfer.key()))
                    .map(old -> old.active().group().decodeReplacement(old.body(), bytes))
                    .orElseGet(() -> ZoneGroup.decode(bytes));
            requireOriginator(sender, group.id());
            if (!group.id().equals(whole.id())) {
                throw new BadInputException("ZoneGroup " + group.id() + " was sent under the key of " + whole.id());
            }
            fabric.change(
                    sender.toString(), state -> List.of(state.zones().activation(transfer.key(), group, whole.body())));
        } finally {
            uploads.release(whole.id());
        }
    }

    /// At most `room` bytes of a group.
    Fragment receive(Session sender, ZoningTransfer transfer, int room) throws StatusException {
        ZoneDatabase.Entry entry = fabric.read(state -> state.zones().find(transfer.key()))
                .filter(found -> found.active().group().id().originator().equals(sender.nqn()))
                .orElseThrow(() -> new StatusException(
                        ZoningStatus.NOT_FOUND, "the sender has no ZoneGroup with key " + transfer.key()));
        uploads.requireUnlocked(entry.active().group().id(), sender);
        int left = entry.body().length() - transfer.offset();
        if (left < 0) {
            throw new StatusException(Status.INVALID_FIELD, "offset " + transfer.offset() + " is past the ZoneGroup");
        }
        byte[] fragment = entry.body().slice(transfer.offset(), Math.min(left, room));
        return new Fragment(new ZoningReceive(entry.active().generation(), fragment), left <= room);
    }

    void configure(String who, ZoneConfig config) throws StatusException {
        fabric.change(who, state -> {
            ZoneConfig before = state.zones().config();
            return before.equals(config) ? List.of() : List.of(new Change.Configuration(before, config));
        });
    }

    /// Copies a group from ZoneDBConfig to ZoneDBActive.
    void activate(String who, ZoneGroupId id) throws StatusException {
        fabric.change(who, state -> {
            ZoneGroup group = state.zones().config().groups().stream()
                    .filter(configured -> configured.id().equals(id))
                    .findAny()
                    .orElseThrow(() -> new BadInputException("no ZoneGroup " + Printable.quote(id.name())
                            + " is configured; 'weft zones list' shows those that are"));
            uploads.requireUnlocked(group.id(), null);
            return List.of(state.zones().activation(state.zones().keyFor(group.id()), group, null));
        });
    }

    /// Takes a group out of force. The CDC's administrator asks as null, and may remove anyone's.
    void deactivate(String who, ZoneGroupId id, @Nullable Session asker) throws StatusException {
        fabric.change(who, state -> {
            ActiveGroup active = unlocked(state, id, asker);
            // If the asker was sending a replacement, that must not bring the group back under its old key.
            uploads.release(id);
            return List.of(new Change.Deactivation(active));
        });
    }

    private ActiveGroup unlocked(State state, ZoneGroupId id, @Nullable Session asker) throws StatusException {
        uploads.requireUnlocked(id, asker);
        return state.zones()
                .find(id)
                .orElseThrow(() -> new StatusException(ZoningStatus.NOT_FOUND, "ZoneGroup " + id + " is not active"));
    }

    private static void requireOriginator(Session sender, ZoneGroupId id) throws StatusException {
        if (!id.originator().equals(sender.nqn())) {
            throw new StatusException(ZoningStatus.ORIGINATOR_INVALID, "ZoneGroup " + id + " is not the sender's");
        }
    }
}
