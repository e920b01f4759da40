package io.weft.nvme.discovery;

import io.weft.nvme.Nqn;

/// Who sends a DIM command, in its own words.
///
/// @param id EID, which should be a UUID-based NQN; nvme-cli sends the host's NQN whatever its form
/// @param name ENAME, cut down to what the field can hold
/// @param version EVER, likewise
public record Entity(Type type, Nqn id, String name, String version) {
    static final int NAME_BYTES = 256;
    static final int VERSION_BYTES = 64;

    /// ETYPE. A DDC registers subsystems; the other two register hosts.
    public enum Type {
        HOST(1),
        DDC(2),
        CDC(3);

        final int code;

        Type(int code) {
            this.code = code;
        }
    }

    public Entity {
        name = Ascii.coerce(name, NAME_BYTES);
        version = Ascii.coerce(version, VERSION_BYTES);
    }

    /// An entity that Weft speaks for.
    public static Entity of(Type type, Nqn id, String name) {
        return new Entity(type, id, name, "Weft");
    }

    public boolean registersHosts() {
        return type != Type.DDC;
    }
}
