package io.weft.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Keyring;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Random;
import org.junit.jupiter.api.Test;

/// Checks the guest without Weft, so that a fault in the rig is not taken for a fault in the product.
class GuestIT {
    private final Guest guest = Guest.shared();

    @Test
    void argumentsArriveAsTheyWereGiven() {
        String awkward = "it's \"$HOME\" `id`;\n* \\";

        assertThat(guest.run("printf", "%s", awkward)).isEqualTo(awkward);
    }

    @Test
    void signalsReachTheProgramInTheGuest() {
        try (Running sleeper =
                guest.command("sh", "-c", "echo $$; exec sleep 600").start()) {
            String pid = sleeper.awaitLine("\\d+").group();

            sleeper.kill();

            assertThat(guest.command("test", "-e", "/proc/" + pid).run().succeeded())
                    .isFalse();
        }
    }

    @Test
    void reachesAForwardedPortAndHasNoRouteElsewhere() throws IOException {
        try (var server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
                Running client = guest.command("busybox", "nc", "127.0.0.1", guest.reach(server.getLocalPort()))
                        .input("hello")
                        .start()) {
            server.setSoTimeout(120_000);
            try (Socket connection = server.accept()) {
                assertThat(connection.getInputStream().readNBytes(5)).asString().isEqualTo("hello");
            }
            client.awaitExit().orFail();
        }
        assertThat(guest.run("ip", "route", "show", "default")).isEmpty();
    }

    @Test
    void linuxStoresDataOnLinuxOverTls() {
        byte[] data = new byte[4 << 20];
        new Random(1).nextBytes(data);
        try (var nvmet = new Nvmet(guest);
                var keyring = new Keyring(guest);
                var host = new KernelHost(guest)) {
            Nvmet.Namespace namespace = nvmet.addNamespace(data.length, 512);
            keyring.addDerivedByNvmeCli(host.nqn(), nvmet.nqn(), guest.run("nvme", "gen-tls-key"), 1);
            var controller = host.connect(nvmet.listenWithTls().endpoint(), nvmet.nqn(), "--tls");

            guest.write(controller.device(), data);

            assertThat(controller.attribute("tls_key")).isNotEmpty();
            assertThat(guest.read(namespace.file())).isEqualTo(data);
        }
    }
}
