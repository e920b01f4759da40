package io.weft.nvme;

import io.netty.util.NetUtil;
import io.weft.nvme.text.Printable;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// Where a port listens. `host` is an IP address without brackets, or a name that is resolved at each connect.
public record Endpoint(Transport transport, String host, int port) {
    private static final Pattern HOST_NAME = Pattern.compile("[A-Za-z0-9_][A-Za-z0-9_.-]{0,252}");
    private static final Pattern DOTTED_NUMBERS = Pattern.compile("[0-9.]+");
    private static final Pattern TEXT = Pattern.compile(
            "(?:(?<scheme>[A-Za-z]+)://)?(?:\\[(?<ipv6>[^\\]]*)]|(?<host>[^:/\\[]*)):(?<port>[0-9]{1,5})/?");

    public Endpoint {
        boolean name = HOST_NAME.matcher(host).matches()
                && !DOTTED_NUMBERS.matcher(host).matches();
        boolean address =
                NetUtil.isValidIpV4Address(host) || (!host.startsWith("[") && NetUtil.isValidIpV6Address(host));
        if (!name && !address) {
            throw new BadInputException(Printable.quote(host) + " is neither an IP address nor a host name");
        }
        if (port < 0 || port > 0xffff) {
            throw new BadInputException("port " + port + " is outside 0 to 65535");
        }
    }

    public static Endpoint tcp(String host, int port) {
        return new Endpoint(Transport.TCP, host, port);
    }

    public static Endpoint of(Transport transport, InetSocketAddress address) {
        return new Endpoint(transport, NetUtil.toAddressString(address.getAddress()), address.getPort());
    }

    /// Reads `tcp://HOST:PORT`, `rdma://HOST:PORT` or `HOST:PORT`, which means TCP. An IPv6 address is in brackets.
    public static Endpoint parse(String text) {
        Matcher parts = TEXT.matcher(text);
        if (!parts.matches()) {
            throw new BadInputException(
                    Printable.quote(text) + " is not an address: write tcp://HOST:PORT, with IPv6 in brackets");
        }
        String scheme = parts.group("scheme");
        String host = parts.group("ipv6") == null ? parts.group("host") : parts.group("ipv6");
        return new Endpoint(
                scheme == null ? Transport.TCP : transportNamed(scheme), host, Integer.parseInt(parts.group("port")));
    }

    private static Transport transportNamed(String scheme) {
        return Arrays.stream(Transport.values())
                .filter(transport -> transport.scheme().equalsIgnoreCase(scheme))
                .findAny()
                .orElseThrow(
                        () -> new BadInputException(Printable.quote(scheme) + " is not a transport: use tcp or rdma"));
    }

    /// Blocks on the name service, so it is not for an event loop.
    public InetSocketAddress resolve() throws UnknownHostException {
        var address = new InetSocketAddress(host, port);
        if (address.isUnresolved()) {
            throw new UnknownHostException("the name " + host + " does not resolve");
        }
        return address;
    }

    /// `HOST:PORT`.
    public String authority() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    @Override
    public String toString() {
        return transport.scheme() + "://" + authority();
    }
}
