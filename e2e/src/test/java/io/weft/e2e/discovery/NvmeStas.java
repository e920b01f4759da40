package io.weft.e2e.discovery;

import static org.awaitility.Awaitility.await;

import io.weft.e2e.Guest;
import io.weft.e2e.Running;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/// nvme-stas in the guest, pointed at one CDC: stafd discovers and stacd connects. They talk over D-Bus and hear of
/// events from udev, so those two run for as long as they do.
final class NvmeStas implements AutoCloseable {
    private static final String CONTROLLERS = "/sys/class/nvme/";

    private final Guest guest;
    private final UUID id = UUID.randomUUID();
    private final List<Running> daemons = new ArrayList<>();

    NvmeStas(Guest guest, Endpoint cdc, String symbolicName) {
        this.guest = guest;
        guest.write("/etc/stas/sys.conf", "[Host]\nnqn=%s\nid=%s\nsymname=%s\n".formatted(nqn(), id, symbolicName));
        guest.write("/etc/stas/stafd.conf", """
                [Global]
                kato=60
                [Service Discovery]
                zeroconf=disabled
                [Controllers]
                controller=transport=tcp;traddr=%s;trsvcid=%d
                """.formatted(cdc.host(), cdc.port()));
        guest.write("/etc/stas/stacd.conf", "[Global]\nkato=60\n");
        guest.run("mkdir", "-p", "/run/stafd", "/run/stacd");
        start("/run/dbus/system_bus_socket", "dbus-daemon", "--system", "--nofork", "--nopidfile");
        start("/run/udev/control", "/usr/lib/systemd/systemd-udevd");
        daemons.add(guest.command("stafd", "--tron").start());
        daemons.add(guest.command("stacd", "--tron").start());
    }

    private void start(String socket, Object... daemon) {
        daemons.add(guest.command(daemon).start());
        await(socket)
                .atMost(Duration.ofMinutes(2))
                .until(() -> guest.command("test", "-S", socket).run().succeeded());
    }

    Nqn nqn() {
        return Nqn.of(id);
    }

    void requireAlive() {
        daemons.forEach(Running::requireAlive);
    }

    /// The subsystems that this host has a working controller of.
    List<Nqn> liveSubsystems() {
        return controllers().stream()
                .map(name -> guest.command("cat", CONTROLLERS + name + "/state", CONTROLLERS + name + "/subsysnqn")
                        .run()
                        .out()
                        .lines()
                        .toList())
                .filter(lines -> lines.size() == 2 && lines.getFirst().equals("live"))
                .map(lines -> new Nqn(lines.getLast()))
                .toList();
    }

    /// A controller can vanish between the listing and the reading.
    private List<String> controllers() {
        return guest.run("ls", CONTROLLERS)
                .lines()
                .filter(name -> guest.command("cat", CONTROLLERS + name + "/hostnqn")
                        .run()
                        .out()
                        .strip()
                        .equals(nqn().value()))
                .toList();
    }

    @Override
    public void close() {
        daemons.reversed().forEach(Running::close);
        controllers()
                .forEach(name ->
                        guest.command("nvme", "disconnect", "--device", name).run());
        guest.run("rm", "-rf", "/run/stafd", "/run/stacd", "/run/udev", "/run/dbus/system_bus_socket");
    }
}
