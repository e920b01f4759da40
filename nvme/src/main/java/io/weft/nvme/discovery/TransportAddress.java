package io.weft.nvme.discovery;

import io.netty.util.NetUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import io.weft.nvme.text.Printable;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.regex.Pattern;

/// An address as discovery carries it. It may be on a fabric that Weft cannot reach, such as Fibre Channel.
///
/// @param type TRTYPE
/// @param family ADRFAM
/// @param address TRADDR; in a DIM command, empty stands for the address that the command came from
/// @param service TRSVCID, which for IP is the port number; a host has none
public record TransportAddress(int type, int family, String address, String service) {
    public static final int RDMA = 1;
    public static final int TCP = 3;
    public static final int IPV4 = 1;
    public static final int IPV6 = 2;

    static final int ADDRESS_BYTES = 256;
    static final int SERVICE_BYTES = 32;

    private static final Pattern PORT = Pattern.compile("[0-9]{1,5}");

    public TransportAddress {
        address = Ascii.require(address, ADDRESS_BYTES, "the transport address");
        service = Ascii.require(service, SERVICE_BYTES, "the transport service identifier");
    }

    /// A port.
    ///
    /// @throws BadInputException if the endpoint has a host name, which discovery cannot carry
    public static TransportAddress of(Endpoint endpoint) {
        InetAddress ip = NetUtil.createInetAddressFromIpAddressString(endpoint.host());
        if (ip == null) {
            throw new BadInputException("discovery cannot carry the host name " + Printable.quote(endpoint.host())
                    + ": give an IP address");
        }
        return new TransportAddress(
                typeOf(endpoint.transport()),
                familyOf(ip),
                NetUtil.toAddressString(ip),
                Integer.toString(endpoint.port()));
    }

    /// A host's interface.
    public static TransportAddress of(Transport transport, InetAddress ip) {
        return new TransportAddress(typeOf(transport), familyOf(ip), NetUtil.toAddressString(ip), "");
    }

    /// Whichever of a host's interfaces the DIM command leaves through.
    public static TransportAddress ofSender(Transport transport) {
        return new TransportAddress(typeOf(transport), IPV4, "", "");
    }

    /// The same transport and service at another IP address.
    public TransportAddress at(InetAddress ip) {
        return new TransportAddress(type, familyOf(ip), NetUtil.toAddressString(ip), service);
    }

    public Optional<Transport> transport() {
        return switch (type) {
            case TCP -> Optional.of(Transport.TCP);
            case RDMA -> Optional.of(Transport.RDMA);
            default -> Optional.empty();
        };
    }

    public boolean isIp() {
        return family == IPV4 || family == IPV6;
    }

    /// The address, if it is an IP address of the stated family. No name is ever looked up.
    public Optional<InetAddress> ip() {
        boolean wellFormed = switch (family) {
            case IPV4 -> NetUtil.isValidIpV4Address(address);
            case IPV6 -> !address.startsWith("[") && NetUtil.isValidIpV6Address(address);
            default -> false;
        };
        return wellFormed
                ? Optional.ofNullable(NetUtil.createInetAddressFromIpAddressString(address))
                : Optional.empty();
    }

    /// The service, if it is a port number.
    public OptionalInt port() {
        int port = PORT.matcher(service).matches() ? Integer.parseInt(service) : 0;
        return port >= 1 && port <= 0xffff ? OptionalInt.of(port) : OptionalInt.empty();
    }

    /// Where to connect, if this is an address that Weft can connect to.
    public Optional<Endpoint> endpoint() {
        OptionalInt port = port();
        return ip().filter(_ -> port.isPresent())
                .flatMap(ip ->
                        transport().map(over -> new Endpoint(over, NetUtil.toAddressString(ip), port.getAsInt())));
    }

    /// One spelling for each address, since IPv6 has many.
    TransportAddress canonical() {
        return ip().map(this::at).orElse(this);
    }

    private static int typeOf(Transport transport) {
        return switch (transport) {
            case TCP -> TCP;
            case RDMA -> RDMA;
        };
    }

    private static int familyOf(InetAddress ip) {
        return ip instanceof Inet4Address ? IPV4 : IPV6;
    }

    @Override
    public String toString() {
        String scheme = transport().map(Transport::scheme).orElse("trtype-" + type);
        String host = family == IPV6 ? "[" + address + "]" : address;
        return scheme + "://" + host + (service.isEmpty() ? "" : ":" + service);
    }
}
