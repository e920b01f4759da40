package io.weft.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/// The cluster of `e2e/cluster/run`. It lasts until it is closed or this JVM ends, however that ends.
final class LocalCluster implements Cluster {
    private static final AtomicInteger STARTED = new AtomicInteger();

    private final Running script;
    private final Path state;

    /// @param images archives for every node to load, beside the usual ones
    LocalCluster(int nodes, String... images) {
        Tools.requireLoopDevices();
        Tools.requireInstalled("go", "etcd", "runc", "buildah", "mmdebstrap", "nft", "dnsmasq");
        List<List<String>> options =
                Stream.of(images).map(image -> List.of("--image", image)).toList();
        script = script("run", "--nodes", nodes, options, "sh", "-c", "printenv WEFT_CLUSTER && exec cat")
                .env("WEFT_CLUSTER_LOGS", Checkout.path("e2e/target/logs/cluster-" + STARTED.incrementAndGet()))
                .holdInputOpen()
                .start();
        state = Path.of(script.awaitLine("/.+").group());
    }

    /// Builds one more image with `e2e/cluster/images`, and returns the path of its archive.
    static String image(String... options) {
        Tools.requireRoot();
        Tools.requireInstalled("go", "buildah", "mmdebstrap");
        return script("images", (Object) options).output();
    }

    private static Command script(String name, Object... arguments) {
        return Command.of(Checkout.path("e2e/cluster/" + name), arguments)
                .env("JAVA_HOME", System.getProperty("java.home"))
                .env("WEFT_NO_BUILD", 1)
                .timeout(Tools.BUILD_TIME);
    }

    /// Starts, stops, cuts off or heals a node other than the first.
    void machine(String verb, String node) {
        client("machine", verb, node).timeout(Admin.PATIENCE).output();
    }

    /// Where a folder of the first node's `/var/lib` is on this machine.
    Path onFirstNode(String folder) {
        return state.resolve("disks").resolve(NODE).resolve(folder);
    }

    Path mountsOfFirstNode() {
        return state.resolve("mountinfo");
    }

    @Override
    public Command client(String name, Object... arguments) {
        return Command.of(state.resolve("enter"), name, arguments);
    }

    @Override
    public void close() {
        script.stop();
        assertThat(state).as("the state, which goes last: %s", script.err()).doesNotExist();
    }
}
