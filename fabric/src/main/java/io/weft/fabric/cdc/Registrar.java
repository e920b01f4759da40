package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.text.Printable;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Role;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Function;

/// Push registration (TP 8010, 5.NEW1): the rules of a DIM command that depend on who sends it and on what is already
/// registered.
final class Registrar {
    private final Fabric fabric;
    private final int capacity;

    /// Hosts line up here first, so that a manager or a DDC waits for one of them and not for thousands.
    private final Lock hosts = new ReentrantLock(true);

    Registrar(Fabric fabric, int capacity) {
        this.fabric = fabric;
        this.capacity = capacity;
    }

    void manage(Session sender, Dim dim) throws StatusException {
        authorize(sender, dim);
        if (sender.mayRegisterSubsystems()) {
            change(sender, dim);
            return;
        }
        hosts.lock();
        try {
            change(sender, dim);
        } finally {
            hosts.unlock();
        }
    }

    private void change(Session sender, Dim dim) throws StatusException {
        fabric.change(sender.toString(), state -> plan(state, sender.name(), dim));
    }

    private static void authorize(Session sender, Dim dim) throws StatusException {
        if (!dim.entity().registersHosts()) {
            if (!sender.mayRegisterSubsystems()) {
                throw new StatusException(
                        Status.OPERATION_DENIED, "only a --manager or a --ddc of this CDC may register subsystems");
            }
        } else if (!(sender.isManager() && dim.entity().type() == Entity.Type.CDC)) {
            for (DiscoveryEntry entry : dim.entries()) {
                if (!entry.nqn().equals(sender.nqn())) {
                    throw new StatusException(
                            Status.OPERATION_DENIED, "a host may register only itself, not " + entry.nqn());
                }
            }
        }
    }

    private List<Change> plan(State state, String owner, Dim dim) throws StatusException {
        Role role = dim.entity().registersHosts() ? Role.HOST : Role.SUBSYSTEM;
        Function<DiscoveryEntry, Set<Registration>> matching = entry ->
                state.registry(role).find(owner, dim.entity(), dim.keyType().of(entry));
        Function<DiscoveryEntry, Registration> record =
                entry -> new Registration(0, owner, dim.entity(), dim.portLocal(), entry);
        var edit = new RecordEdit(state, role);
        switch (dim.task()) {
            case REGISTER -> {
                // Of two entries with one key, the second updates the first.
                var entries = new LinkedHashMap<EntryKey, DiscoveryEntry>();
                dim.entries().forEach(entry -> entries.put(dim.keyType().of(entry), entry));
                entries.values().forEach(entry -> edit.replace(matching.apply(entry), record.apply(entry)));
            }
            // What is not there is no error, so that a command whose answer was lost can be sent again.
            case DEREGISTER -> dim.entries().forEach(entry -> edit.remove(matching.apply(entry)));
            case UPDATE -> {
                var old = new HashSet<>(matching.apply(dim.entries().getFirst()));
                if (old.isEmpty()) {
                    throw new StatusException(Status.INVALID_FIELD, "the entity has no record with the key to update");
                }
                DiscoveryEntry replacement = dim.entries().getLast();
                old.addAll(matching.apply(replacement));
                edit.replace(old, record.apply(replacement));
            }
        }
        return edit.finish(capacity);
    }

    /// Removes all that `owner` has registered, which it cannot do itself once it is gone for good.
    void forget(String who, String owner) throws StatusException {
        fabric.change(who, state -> {
            if (state.isConnected(owner)) {
                throw new BadInputException(owner + " is connected and would not know; stop it first");
            }
            var changes = new ArrayList<Change>();
            state.pullSources().stream()
                    .filter(source -> source.toString().equals(owner))
                    .forEach(source -> changes.add(new Change.PullSource(source, false)));
            for (Role role : Role.values()) {
                var edit = new RecordEdit(state, role);
                edit.remove(state.registry(role)
                        .records()
                        .filter(record -> record.owner().equals(owner))
                        .toList());
                changes.addAll(edit.finish(capacity));
            }
            if (changes.isEmpty()) {
                throw new BadInputException(Printable.quote(owner)
                        + " has registered nothing; 'weft zones list' names the owners under BY");
            }
            return changes;
        });
    }

    /// Forgets the hosts that registered themselves and have had no connection for `absence`. Subsystems never
    /// expire: a DDC that cannot reach the CDC may still be serving I/O.
    void expire(Duration absence) throws StatusException {
        fabric.change("expiry after " + absence.toSeconds() + " s without a connection", state -> {
            var edit = new RecordEdit(state, Role.HOST);
            edit.remove(state.absentFor(absence)
                    .filter(record -> record.owner().equals(record.witness()))
                    .toList());
            return edit.finish(capacity);
        });
    }
}
