package io.weft.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;

/// A Linux machine under QEMU with the NVMe host and target, kernel TLS, ublk and Soft-RoCE.
///
/// All tests in a JVM share one boot of each kernel, so each uses names of its own and removes what it made. The
/// guest has no network card. Commands and forwarded ports travel over SSH on a virtual serial port,
/// and a forwarded port has the same address, `127.0.0.1:PORT`, on both sides.
public final class Guest {
    /// For any JVM in the guest. Emulation makes compiling dear, and vector instructions too.
    public static final List<String> JAVA_OPTIONS =
            List.of("-XX:TieredStopAtLevel=1", "-XX:CompileThresholdScaling=10", "-XX:UseAVX=0");

    public enum Kernel {
        /// Debian 12's. It has no ublk and no FUSE_NOTIFY_RESEND, and its nvmet neither TLS nor reservations.
        LINUX_6_1("6.1"),
        /// Debian 13's. Its nvmet has no reservations.
        LINUX_6_12("6.12"),
        NEWEST("");

        private final String choice;

        Kernel(String choice) {
            this.choice = choice;
        }
    }

    private static final Map<Kernel, Guest> booted = new EnumMap<>(Kernel.class);

    private final Kernel kernel;
    private final Path state;
    private final AtomicInteger names = new AtomicInteger();
    private final Set<List<String>> daemons = new HashSet<>();
    private final Set<Integer> forwarded = new HashSet<>();

    public static Guest shared() {
        return shared(Kernel.NEWEST);
    }

    /// Builds and boots the guest on first use. It powers off when this JVM ends.
    public static synchronized Guest shared(Kernel kernel) {
        return booted.computeIfAbsent(kernel, Guest::boot);
    }

    private static Guest boot(Kernel kernel) {
        Tools.requireRoot();
        Tools.requireInstalled("qemu-system-x86_64", "mmdebstrap", "ssh");
        Command.of(Checkout.path("e2e/guest/build")).timeout(Tools.BUILD_TIME).output();
        if (kernel != Kernel.NEWEST) {
            Command.of(Checkout.path("e2e/guest/older-kernel"), kernel.choice)
                    .timeout(Tools.BUILD_TIME)
                    .output();
        }
        try {
            return new Guest(kernel, Files.createTempDirectory("weft-guest"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Guest(Kernel kernel, Path state) throws IOException {
        this.kernel = kernel;
        this.state = state;
        Path console = Files.createDirectories(Checkout.path("e2e/target/logs"))
                .resolve("guest" + kernel.choice + "-console.log");
        Files.createSymbolicLink(state.resolve("console.log"), console);
        state.toFile().deleteOnExit();
        for (String file : List.of("console.log", "shares", "control")) {
            state.resolve(file).toFile().deleteOnExit();
        }
        Command.of(Checkout.path("e2e/guest/run"), "sh", "-c", "echo ready; cat; busybox poweroff -f")
                .env("WEFT_GUEST_STATE", state)
                .env("WEFT_GUEST_KERNEL", kernel.choice)
                .env("JAVA_HOME", System.getProperty("java.home"))
                .holdInputOpen()
                .timeout(Duration.ofMinutes(5))
                .start()
                .awaitLine("ready");
        // The guest's own connections keep off the ports of this machine, any of which may come to be forwarded.
        write("/proc/sys/net/ipv4/ip_local_port_range", "10000 19999");
    }

    public Kernel kernel() {
        return kernel;
    }

    /// A command that runs as root in the guest. To set a variable for it, start it with `env`.
    public Command command(Object... arguments) {
        List<String> words = Command.words(arguments);
        String pidFile = "/run/" + uniqueName("pid");
        String quoted = words.stream()
                .map(word -> "'" + word.replace("'", "'\\''") + "'")
                .collect(joining(" "));
        return new Command(
                words,
                ssh("echo $$ >" + pidFile + "; exec " + quoted),
                (_, signal) -> Command.of(ssh("kill -s " + signal + " $(<" + pidFile + ")"))
                        .run());
    }

    /// Runs a command, requires success, and returns its output without surrounding blanks.
    public String run(Object... arguments) {
        return command(arguments).output();
    }

    /// The `weft` command inside the guest. Under emulation it takes many seconds to start.
    public Command weft(Object... arguments) {
        return command(launcher(), arguments).timeout(Duration.ofMinutes(6));
    }

    /// The words that [#weft] puts before its arguments.
    public static List<Object> launcher() {
        return Weft.launcher(JAVA_OPTIONS);
    }

    /// Starts a program that stays for the life of the guest, unless a test already started it.
    public synchronized void daemon(Object... arguments) {
        if (daemons.add(Command.words(arguments))) {
            command(arguments).start();
        }
    }

    /// Writes a file, or an attribute in sysfs or configfs.
    public void write(String path, byte[] content) {
        command("dd", "of=" + path, "bs=1M", "iflag=fullblock", "status=none")
                .input(content)
                .output();
    }

    public void write(String path, String content) {
        write(path, content.getBytes(UTF_8));
    }

    public byte[] read(String path) {
        return command("cat", path).run().orFail().bytes();
    }

    /// A name that no other test in this guest has.
    public String uniqueName(String prefix) {
        return prefix + "-" + names.incrementAndGet();
    }

    /// Picks a port for a server in the guest, and makes it reachable from this machine. While nothing
    /// listens there, a connection from this machine opens and then closes.
    public int exposePort() {
        int port = Ports.free();
        forward("-L", port);
        return port;
    }

    /// Makes a server on this machine's loopback reachable from the guest, and returns its port.
    public int reach(int port) {
        forward("-R", port);
        return port;
    }

    /// Makes a Unix socket in the guest reachable at `local` on this machine.
    public void exposeSocket(Path inGuest, Path local) {
        Command.of(ssh("-O", "forward", "-L", local + ":" + inGuest)).output();
    }

    /// The end of the kernel's log, for the message of a failure.
    public String kernelLog() {
        return Result.tail(run("dmesg"));
    }

    private synchronized void forward(String direction, int port) {
        if (forwarded.add(port)) {
            String address = "127.0.0.1:" + port;
            Command.of(ssh("-O", "forward", direction, address + ":" + address)).output();
        }
    }

    private List<String> ssh(String... arguments) {
        // Without the proxy that fails, ssh would look for a real host of this name once the guest is gone.
        return Command.words(
                "ssh",
                "-F",
                "/dev/null",
                "-S",
                state.resolve("control"),
                "-o",
                "ProxyCommand=false",
                "guest",
                arguments);
    }
}
