package io.weft.fabric.pull;

import io.netty.util.NetUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.math.BigInteger;
import java.net.InetAddress;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// A range of IP addresses that share a prefix.
public record Network(InetAddress base, int prefixLength) {
    private static final Pattern TEXT = Pattern.compile("(?<address>[0-9A-Fa-f.:]+)(?:/(?<prefix>[0-9]{1,3}))?");

    public Network {
        if (prefixLength < 0 || prefixLength > bits(base)) {
            throw new BadInputException(
                    "a prefix of " + NetUtil.toAddressString(base) + " has 0 to " + bits(base) + " bits");
        }
    }

    /// Reads `192.0.2.0/24`, `2001:db8::/32`, or a single address.
    public static Network parse(String text) {
        Matcher parts = TEXT.matcher(text);
        InetAddress base =
                parts.matches() ? NetUtil.createInetAddressFromIpAddressString(parts.group("address")) : null;
        if (base == null) {
            throw new BadInputException(Printable.quote(text) + " is not a network: write it like 192.0.2.0/24");
        }
        String prefix = parts.group("prefix");
        return new Network(base, prefix == null ? bits(base) : Integer.parseInt(prefix));
    }

    boolean contains(InetAddress address) {
        return bits(address) == bits(base) && prefix(address).equals(prefix(base));
    }

    private BigInteger prefix(InetAddress address) {
        return new BigInteger(1, address.getAddress()).shiftRight(bits(address) - prefixLength);
    }

    private static int bits(InetAddress address) {
        return address.getAddress().length * Byte.SIZE;
    }

    @Override
    public String toString() {
        return NetUtil.toAddressString(base) + "/" + prefixLength;
    }
}
