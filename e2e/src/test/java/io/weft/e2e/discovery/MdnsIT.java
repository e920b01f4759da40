package io.weft.e2e.discovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A CDC and its targets in two network namespaces, which are joined to each other and to nothing else.
class MdnsIT {
    private static final String NAME = "nqn.2026-01.com.example:";
    private static final String CDC = "192.0.2.1";
    private static final String ALLOWED = "192.0.2.2";
    private static final String OUTSIDE = "192.0.2.130";

    @TempDir
    Path directory;

    private final Deque<Running> running = new ArrayDeque<>();
    private long cdcSide;
    private long targetSide;

    @BeforeEach
    void makeNetwork() {
        Tools.requireRoot();
        Tools.requireInstalled("unshare", "nsenter", "ip");
        cdcSide = namespace();
        targetSide = namespace();
        in(cdcSide, "ip", "link", "add", "name", "wire", "type", "veth", "peer", "name", "wire", "netns", targetSide)
                .output();
        addAddress(cdcSide, CDC);
        addAddress(targetSide, ALLOWED);
        addAddress(targetSide, OUTSIDE);
    }

    @AfterEach
    void stop() {
        running.forEach(Running::close);
    }

    @Test
    void theCdcPullsFromTheTargetsThatAskAndAreAllowed() {
        target("early", ALLOWED + ":4420", "--mdns");
        target("silent", ALLOWED + ":4421");
        target("outside", OUTSIDE + ":4420", "--mdns");
        Running cdc = serve(
                cdcSide,
                "cdc",
                "cdc",
                "--listen",
                CDC + ":8009",
                "--no-zoning",
                "--mdns",
                "--pull-network=192.0.2.0/25");
        eventually().until(() -> discovered().contains(NAME + "early"));

        target("late", ALLOWED + ":4422", "--mdns");
        eventually().until(() -> discovered().contains(NAME + "late"));

        eventually().until(() -> cdc.err().contains(OUTSIDE + ":4420 asks by mDNS to be pulled from, but is outside"));
        assertThat(discovered()).doesNotContain(NAME + "silent", NAME + "outside");
    }

    @Test
    void theCdcIsAnnouncedUnderItsSubtype() {
        serve(cdcSide, "cdc", "cdc", "--listen", CDC + ":8009", "--mdns");
        String classPath = Checkout.path("e2e/target/test-classes").toString();
        Path java = Path.of(System.getProperty("java.home"), "bin", "java");
        String answer = in(
                        targetSide,
                        java,
                        "-cp",
                        classPath,
                        MdnsQuery.class.getName(),
                        ALLOWED,
                        "_cdc._sub._nvme-disc._tcp.local")
                .output();

        // The port of the SRV record, the address of the A record, and the TXT record.
        assertThat(answer).contains("\\x1fI", "\\xc0\\x00\\x02\\x01", "p=tcp", "nqn=nqn.2014-08.org.nvmexpress:uuid:");
    }

    private String discovered() {
        return weft(cdcSide, "discover", CDC + ":8009").output();
    }

    private void target(String name, String address, Object... options) {
        serve(
                targetSide,
                name,
                "target",
                "--listen",
                address,
                "--nqn",
                NAME + name,
                "--allow-any-host",
                "--threads=1",
                options);
    }

    private Running serve(long side, String state, Object... arguments) {
        Running server = start(weft(side, arguments, "--tls=disabled", "--state-dir", directory.resolve(state)));
        server.port();
        return server;
    }

    /// A namespace lasts as long as the process that holds it, which is at most as long as this JVM.
    private long namespace() {
        Running holder = start(Command.of("unshare", "--net", "sh", "-c", "echo ready; exec cat")
                .holdInputOpen());
        holder.awaitLine("ready");
        return holder.pid();
    }

    private Running start(Command command) {
        running.push(command.start());
        return running.getFirst();
    }

    private static void addAddress(long side, String address) {
        in(side, "ip", "address", "add", address + "/24", "dev", "wire").output();
        in(side, "ip", "link", "set", "dev", "wire", "up").output();
        in(side, "ip", "link", "set", "dev", "lo", "up").output();
    }

    private static Command weft(long side, Object... arguments) {
        return in(side, Weft.launcher("-XX:TieredStopAtLevel=1"), arguments);
    }

    private static Command in(long side, Object... arguments) {
        return Command.of("nsenter", "--net", "--target", side, arguments);
    }

    private static ConditionFactory eventually() {
        return await().atMost(Duration.ofMinutes(2)).pollInterval(Duration.ofSeconds(1));
    }
}
