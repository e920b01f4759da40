package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;

/// `sockaddr_in` and `sockaddr_in6`, which begin alike.
final class SocketAddresses {
    private SocketAddresses() {}

    static long write(Arena arena, InetSocketAddress address) {
        long struct = Struct.SOCKADDR_IN6.allocate(arena);
        Member ip = Member.ADDRESS_IPV4;
        Member.ADDRESS_FAMILY.set(struct, Constants.AF_INET);
        if (address.getAddress() instanceof Inet6Address ipv6) {
            ip = Member.ADDRESS_IPV6;
            Member.ADDRESS_FAMILY.set(struct, Constants.AF_INET6);
            Member.ADDRESS_SCOPE.set(struct, ipv6.getScopeId());
        }
        ip.slice(struct).copyFrom(MemorySegment.ofArray(address.getAddress().getAddress()));
        Member.ADDRESS_PORT.set(struct, swapped(address.getPort()));
        return struct;
    }

    static InetSocketAddress read(long struct) throws UnknownHostException {
        Member ip = Member.ADDRESS_FAMILY.get(struct) == Constants.AF_INET6 ? Member.ADDRESS_IPV6 : Member.ADDRESS_IPV4;
        return new InetSocketAddress(
                InetAddress.getByAddress(ip.slice(struct).toArray(JAVA_BYTE)),
                swapped(Member.ADDRESS_PORT.getInt(struct)));
    }

    /// To or from network byte order.
    private static int swapped(int port) {
        return Short.toUnsignedInt(Short.reverseBytes((short) port));
    }
}
