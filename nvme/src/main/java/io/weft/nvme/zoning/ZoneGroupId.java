package io.weft.nvme.zoning;

import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Fields;
import java.util.Comparator;

/// What identifies a ZoneGroup. A manager's groups have its host NQN as their originator.
public record ZoneGroupId(Nqn originator, String name) implements Comparable<ZoneGroupId> {
    static final int MAX_NAME_LENGTH = 29;

    private static final int ZGNAME = 224;
    private static final Comparator<ZoneGroupId> ORDER =
            Comparator.comparing(ZoneGroupId::originator).thenComparing(ZoneGroupId::name);

    public ZoneGroupId {
        Checks.name("ZoneGroup", name, MAX_NAME_LENGTH + 1);
    }

    Fields write(Fields fields, int offset) {
        return fields.nqn(offset, originator).nulPadded(offset + ZGNAME, MAX_NAME_LENGTH, name);
    }

    static ZoneGroupId read(Fields fields, int offset) {
        return new ZoneGroupId(fields.nqn(offset), fields.text(offset + ZGNAME, MAX_NAME_LENGTH + 1));
    }

    @Override
    public int compareTo(ZoneGroupId other) {
        return ORDER.compare(this, other);
    }

    @Override
    public String toString() {
        return name + " of " + originator;
    }
}
