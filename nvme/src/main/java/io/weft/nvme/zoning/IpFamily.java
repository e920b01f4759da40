package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import java.net.Inet4Address;
import java.net.InetAddress;

/// The address family that a zone member names (ZMADRFAM).
public enum IpFamily {
    IPV4(1, 4),
    IPV6(2, 16);

    final int code;
    final int addressBytes;

    IpFamily(int code, int addressBytes) {
        this.code = code;
        this.addressBytes = addressBytes;
    }

    public static IpFamily of(InetAddress address) {
        return address instanceof Inet4Address ? IPV4 : IPV6;
    }

    static IpFamily of(int code) {
        for (IpFamily family : values()) {
            if (family.code == code) {
                return family;
            }
        }
        throw new BadInputException("zone member address family " + code + " is neither IPv4 (1) nor IPv6 (2)");
    }
}
