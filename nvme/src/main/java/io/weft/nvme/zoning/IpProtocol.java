package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;

/// The IP protocol that a zone member names (ZMIPPROTO). RoCEv2 runs over UDP; NVMe/TCP and iWARP run over TCP.
public enum IpProtocol {
    TCP(0x06),
    UDP(0x11);

    final int code;

    IpProtocol(int code) {
        this.code = code;
    }

    static IpProtocol of(int code) {
        for (IpProtocol protocol : values()) {
            if (protocol.code == code) {
                return protocol;
            }
        }
        throw new BadInputException("zone member IP protocol " + code + " is neither TCP (6) nor UDP (17)");
    }
}
