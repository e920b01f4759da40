package io.weft.e2e.engine;

import io.weft.csi.engine.v1.Frontend;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.Endpoint;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;

/// Where an engine and the users of its devices run.
sealed interface Machine {
    Command command(Object... arguments);

    Command weft(Object... arguments);

    /// The front end that is tested there.
    Frontend frontend();

    /// Lets the machine connect to a server of this JVM.
    void reach(Endpoint server);

    /// Lets this JVM connect to a socket of the machine, under the same path.
    void expose(Path socket);

    /// Options with which a JVM starts quickly there.
    List<String> quickStart();

    default String run(Object... arguments) {
        return command(arguments).output();
    }

    /// A program among the tests that needs only the JDK and `classPath`.
    default List<Object> java(List<Path> classPath, Class<?> main) {
        var path = new StringBuilder(Checkout.path("e2e/target/test-classes").toString());
        classPath.forEach(entry -> path.append(':').append(entry));
        return List.of(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-XX:+UseSerialGC",
                quickStart(),
                "-XX:-UsePerfData",
                "--enable-native-access=ALL-UNNAMED",
                "-cp",
                path,
                main.getName());
    }

    static Machine local(String... javaOptions) {
        Tools.requireLoopDevices();
        Tools.requireInstalled("fio", "mkfs.ext4", "mkfs.xfs");
        return new Local(String.join(" ", javaOptions));
    }

    static InGuest guest() {
        Guest guest = Guest.shared();
        guest.run("modprobe", "--all", "ublk_drv", "fuse");
        return new InGuest(guest);
    }

    static InGuest guest(Guest.Kernel kernel) {
        return kernel == Guest.Kernel.NEWEST ? guest() : new InGuest(Guest.shared(kernel));
    }

    record Local(String javaOptions) implements Machine {
        @Override
        public Command command(Object... arguments) {
            return Command.of(arguments);
        }

        @Override
        public Command weft(Object... arguments) {
            return Command.of(Weft.launcher(javaOptions), arguments);
        }

        @Override
        public Frontend frontend() {
            return Frontend.FRONTEND_LOOP;
        }

        @Override
        public void reach(Endpoint server) {}

        @Override
        public void expose(Path socket) {}

        @Override
        public List<String> quickStart() {
            return List.of("-XX:TieredStopAtLevel=1");
        }
    }

    record InGuest(Guest guest) implements Machine {
        @Override
        public Command command(Object... arguments) {
            return guest.command(arguments).timeout(Patience.LIMIT);
        }

        @Override
        public Command weft(Object... arguments) {
            return guest.weft(arguments);
        }

        @Override
        public Frontend frontend() {
            return guest.kernel() == Guest.Kernel.NEWEST ? Frontend.FRONTEND_UBLK : Frontend.FRONTEND_LOOP;
        }

        @Override
        public void reach(Endpoint server) {
            guest.reach(server.port());
        }

        @Override
        public void expose(Path socket) {
            guest.exposeSocket(socket, socket);
        }

        @Override
        public List<String> quickStart() {
            return Guest.JAVA_OPTIONS;
        }

        /// Runs a test class of the `blockdev` module, and requires that all of it passes.
        void runBlockdevTest(String testClass) throws IOException {
            var classPath = new ArrayList<>(
                    List.of(Checkout.path("blockdev/target/classes"), Checkout.path("blockdev/target/test-classes")));
            // The guest sees only the checkout.
            Path libraries = Files.createDirectories(Checkout.path("e2e/target/guest-libraries"));
            for (String entry : System.getProperty("java.class.path").split(":", -1)) {
                String name = Path.of(entry).getFileName().toString();
                if (name.matches("(junit|opentest4j|assertj|awaitility|hamcrest|netty|slf4j).*\\.jar")) {
                    classPath.add(
                            Files.copy(Path.of(entry), libraries.resolve(name), StandardCopyOption.REPLACE_EXISTING));
                }
            }
            run(java(classPath, RunJUnit.class), testClass);
        }
    }
}
