package io.weft.e2e.rdma;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.weft.e2e.Checkout;
import io.weft.e2e.Guest;
import io.weft.e2e.Running;
import java.io.BufferedReader;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.MatchResult;
import org.assertj.core.api.Assertions;

/// One JVM in the guest that runs static methods for the tests, because under emulation a JVM for each would take too
/// long. Arguments and results are single words.
final class Agent implements AutoCloseable {
    private final Guest guest;
    private final String pipe;
    private final Running jvm;
    private int calls;

    Agent(Guest guest, SoftRoce network, String folder) throws IOException {
        this.guest = guest;
        pipe = folder + "/agent";
        guest.run("mkfifo", pipe);
        String assertj = folder + "/assertj.jar";
        Path original = Path.of(Assertions.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .getPath());
        guest.write(assertj, Files.readAllBytes(original));
        String classPath = Checkout.path("cli/target/weft.jar") + ":" + Checkout.path("e2e/target/test-classes");
        jvm = network.java("-cp", classPath + ":" + assertj, InGuest.class.getName(), pipe)
                .start();
    }

    /// Returns the method's result, or fails as it did.
    String call(Class<?> owner, String method, Object... arguments) {
        jvm.awaitLine("ready");
        jvm.requireAlive();
        String words = Arrays.stream(arguments).map(argument -> " " + argument).collect(joining());
        int logged = jvm.err().length();
        guest.write(pipe, ++calls + " " + owner.getName() + " " + method + words + "\n");
        MatchResult outcome = jvm.awaitLine(calls + " (returned|threw) (.*)");
        if (outcome.group(1).equals("threw")) {
            throw new AssertionError(outcome.group(2) + "\n" + jvm.err().substring(logged) + guest.kernelLog());
        }
        return outcome.group(2);
    }

    @Override
    public void close() {
        jvm.close();
    }

    static final class InGuest {
        private InGuest() {}

        static void main(String[] pipe) throws IOException, ReflectiveOperationException {
            System.out.println("ready");
            while (true) {
                try (BufferedReader calls = Files.newBufferedReader(Path.of(pipe[0]), UTF_8)) {
                    for (String call = calls.readLine(); call != null; call = calls.readLine()) {
                        List<String> words = List.of(call.split(" ", -1));
                        System.out.println(words.getFirst() + " " + run(words.subList(1, words.size())));
                    }
                }
            }
        }

        private static String run(List<String> words) throws ReflectiveOperationException {
            Method method = Arrays.stream(Class.forName(words.getFirst()).getDeclaredMethods())
                    .filter(candidate -> candidate.getName().equals(words.get(1)))
                    .findAny()
                    .orElseThrow();
            method.setAccessible(true);
            try {
                return "returned "
                        + method.invoke(null, words.subList(2, words.size()).toArray());
            } catch (InvocationTargetException e) {
                e.getCause().printStackTrace(System.err);
                return "threw " + e.getCause().toString().replace('\n', ' ');
            }
        }
    }
}
