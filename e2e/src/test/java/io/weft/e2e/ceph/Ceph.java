package io.weft.e2e.ceph;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.fabric.ceph.internal.CephOptions;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.support.TypeBasedParameterResolver;

/// A Ceph with three OSDs, on loopback. Targets use it with the least capabilities.
public final class Ceph implements AutoCloseable {
    /// Gives the constructors and methods of a test class one Ceph, which ends with the class.
    public static final class PerClass extends TypeBasedParameterResolver<Ceph> {
        @Override
        public Ceph resolveParameter(ParameterContext parameter, ExtensionContext context) {
            ExtensionContext ofClass = context;
            while (ofClass.getTestMethod().isPresent()) {
                ofClass = ofClass.getParent().orElseThrow();
            }
            return ofClass.getStore(ExtensionContext.Namespace.GLOBAL)
                    .computeIfAbsent(Ceph.class, _ -> new Ceph(), Ceph.class);
        }
    }

    private final Path folder;
    private final Running cluster;
    private final List<Running> restarted = new ArrayList<>();
    private final long[] osds = new long[3];
    private int places;

    private Ceph() {
        Tools.require(
                Command.of("dpkg-query", "--show", "librbd1").run().succeeded(),
                "librbd1 is not installed; run e2e/install-packages");
        folder = Path.of(Command.of("mktemp", "--directory", "--tmpdir", "weft-ceph-XXXXXX")
                .output());
        cluster = Command.of(Checkout.path("e2e/ceph/run"), folder)
                .timeout(Duration.ofMinutes(10))
                .holdInputOpen()
                .start();
        cluster.awaitLine("ready");
        Arrays.setAll(
                osds,
                id -> Long.parseLong(
                        Command.of("cat", folder.resolve("osd." + id + ".pid")).output()));
    }

    /// A new RBD namespace.
    public CephOptions newPlace() {
        String place = "weft/test-" + ++places;
        run("rbd", "namespace", "create", place);
        return CephOptions.of(place, folder.resolve("ceph.conf"), "weft");
    }

    /// As `rbd` and `weft` name it.
    public static String nameOf(CephOptions place) {
        return place.pool() + "/" + place.namespace();
    }

    public static List<Object> flags(CephOptions place) {
        return List.of("--ceph-pool=" + nameOf(place), "--ceph-config=" + place.configuration());
    }

    /// One of Ceph's programs, as the administrator.
    public Command command(String program, Object... arguments) {
        return Command.of(folder.resolve("bin").resolve(program), arguments);
    }

    public String run(String program, Object... arguments) {
        return command(program, arguments).output();
    }

    /// Those in the trash too.
    public List<String> images(CephOptions place) {
        return (run("rbd", "ls", nameOf(place)) + "\n" + run("rbd", "trash", "ls", "--all", nameOf(place)))
                .lines()
                .filter(line -> !line.isBlank())
                .toList();
    }

    public void signalOsds(String signal) {
        Command.of("kill", "-s", signal, osds[0], osds[1], osds[2]).output();
    }

    /// Keeps the OSDs to one core.
    void confineTo(int core) {
        Arrays.stream(osds).forEach(osd -> confine(osd, core));
    }

    static void confine(long pid, int core) {
        Command.of("taskset", "--all-tasks", "--cpu-list", "--pid", core, pid).output();
    }

    public void killOsd(int id) {
        Command.of("kill", "-s", "KILL", osds[id]).output();
    }

    /// Returns once every object has all its copies again.
    public void restartOsd(int id) {
        Eventually.holds(() -> run("ceph", "osd", "stat").contains(" 2 up"));
        restarted.add(command("ceph-osd", "--foreground", "--id", id).start());
        osds[id] = restarted.getLast().pid();
        Eventually.holds(() -> run("ceph", "osd", "stat").contains(" 3 up"));
        Eventually.holds(() -> run("ceph", "pg", "stat").matches("(?s)(\\d+) pgs: \\1 active\\+clean;.*"));
    }

    @Override
    public void close() {
        restarted.stream().filter(Running::isAlive).forEach(Running::kill);
        cluster.close();
        Command.of("rm", "--recursive", "--one-file-system", folder).output();
    }
}
