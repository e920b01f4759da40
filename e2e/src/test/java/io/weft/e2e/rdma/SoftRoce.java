package io.weft.e2e.rdma;

import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.Weft;
import java.time.Duration;

/// Two cables from the guest, where the kernel's host and target are, to a network namespace for ours. One has a
/// Soft-RoCE device at each end, and a switch between them. The other is for TCP.
final class SoftRoce implements AutoCloseable {
    static final String KERNEL = "192.0.2.1";
    static final String KERNEL_IPV6 = "2001:db8::1";
    static final String KERNEL_TCP = "198.51.100.1";
    static final String WEFT = "192.0.2.2";
    static final String WEFT_IPV6 = "2001:db8::2";

    private static final String NAMESPACE = "rdma";
    private static final String SWITCH = "switch";

    private final Guest guest;

    SoftRoce(Guest guest) {
        this.guest = guest;
        guest.run("modprobe", "--all", "rdma_rxe", "rdma_ucm", "nvmet-rdma", "nvme-rdma", "veth", "bridge");
        batch("""
                netns add %1$s
                netns add %5$s
                link add roce0 type veth peer name port0 netns %5$s
                link add roce1 netns %1$s type veth peer name port1 netns %5$s
                link add plain0 type veth peer name plain1 netns %1$s
                address add %2$s/24 dev roce0
                address add %3$s/64 dev roce0 nodad
                address add %4$s/24 dev plain0
                link set roce0 up
                link set plain0 up
                """.formatted(NAMESPACE, KERNEL, KERNEL_IPV6, KERNEL_TCP, SWITCH));
        batch("""
                link add backplane up type bridge mcast_snooping 0
                link set port0 up master backplane
                link set port1 up master backplane
                """, "-netns", SWITCH);
        batch("""
                address add %s/24 dev roce1
                address add %s/64 dev roce1 nodad
                address add 198.51.100.2/24 dev plain1
                link set lo up
                link set roce1 up
                link set plain1 up
                """.formatted(WEFT, WEFT_IPV6), "-netns", NAMESPACE);
        guest.run("rdma", "link", "add", "rxe0", "type", "rxe", "netdev", "roce0");
        inside("rdma", "link", "add", "rxe1", "type", "rxe", "netdev", "roce1").output();
    }

    private void batch(String commands, Object... options) {
        guest.command("ip", options, "-batch", "-").input(commands).output();
    }

    /// A command at our end of the cables.
    Command inside(Object... arguments) {
        return guest.command("nsenter", "--net=/run/netns/" + NAMESPACE, arguments)
                .timeout(Duration.ofMinutes(10));
    }

    /// A JVM there, set to start quickly under emulation.
    Command java(Object... arguments) {
        return inside(Weft.java(), Guest.JAVA_OPTIONS, arguments);
    }

    /// The link goes down in the switch. A Soft-RoCE device that sends while its own interface is down puts its
    /// management queue pair in the error state, and never connects again.
    void unplug() {
        guest.run("ip", "-netns", SWITCH, "link", "set", "backplane", "down");
    }

    void plugIn() {
        guest.run("ip", "-netns", SWITCH, "link", "set", "backplane", "up");
    }

    /// What has gone over the cable for TCP towards the kernel.
    long tcpBytes() {
        return Long.parseLong(guest.run("cat", "/sys/class/net/plain0/statistics/rx_bytes"));
    }

    /// Every process that has used the devices must have ended.
    @Override
    public void close() {
        inside("rdma", "link", "delete", "rxe1").output();
        guest.run("rdma", "link", "delete", "rxe0");
        batch("link delete roce0\nlink delete plain0\nnetns delete %s\nnetns delete %s\n".formatted(NAMESPACE, SWITCH));
    }
}
