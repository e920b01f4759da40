package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;

/// Which side of a zone a member is on (ZMROLE). Only members of different roles see each other.
public enum Role {
    HOST(1),
    SUBSYSTEM(2);

    final int code;

    Role(int code) {
        this.code = code;
    }

    static Role of(int code) {
        for (Role role : values()) {
            if (role.code == code) {
                return role;
            }
        }
        throw new BadInputException("zone member role " + code + " is neither host (1) nor subsystem (2)");
    }
}
