package io.weft.e2e.discovery;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.MulticastSocket;
import java.net.NetworkInterface;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;

/// A program, to run inside a network namespace, that asks for a PTR record without the library that answers it. Its
/// arguments are the local address and the name. It prints responses until it has seen a CDC's PTR, TXT and A
/// records, with unprintable bytes escaped.
final class MdnsQuery {
    private static final InetSocketAddress GROUP = new InetSocketAddress(InetAddress.ofLiteral("224.0.0.251"), 5353);
    private static final int IS_RESPONSE = 0x80;
    private static final short TYPE_PTR = 12;
    private static final short CLASS_IN = 1;

    private MdnsQuery() {}

    static void main(String[] arguments) throws IOException {
        ByteBuffer query =
                ByteBuffer.allocate(512).putInt(0).putShort((short) 1).put(new byte[6]);
        for (String label : arguments[1].split("\\.", -1)) {
            query.put((byte) label.length()).put(label.getBytes(US_ASCII));
        }
        query.put((byte) 0).putShort(TYPE_PTR).putShort(CLASS_IN);

        try (var socket = new MulticastSocket(GROUP.getPort())) {
            NetworkInterface link = NetworkInterface.getByInetAddress(InetAddress.ofLiteral(arguments[0]));
            socket.setNetworkInterface(link);
            socket.joinGroup(GROUP, link);
            socket.setSoTimeout(1000);
            var seen = new StringBuilder();
            while (seen.indexOf("_cdc") < 0 || seen.indexOf("p=") < 0 || seen.indexOf("\\x00\\x04") < 0) {
                try {
                    var packet = new DatagramPacket(new byte[9000], 9000);
                    socket.receive(packet);
                    if ((packet.getData()[2] & IS_RESPONSE) != 0) {
                        seen.append(escaped(packet));
                    }
                } catch (SocketTimeoutException _) {
                    socket.send(new DatagramPacket(query.array(), query.position(), GROUP));
                }
            }
            System.out.println(seen);
        }
    }

    private static String escaped(DatagramPacket packet) {
        var text = new StringBuilder();
        for (int i = 0; i < packet.getLength(); i++) {
            byte next = packet.getData()[i];
            text.append(next >= ' ' && next <= '~' ? Character.toString(next) : "\\x%02x".formatted(next));
        }
        return text.toString();
    }
}
