package io.weft.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.nio.file.Path;

/// The cluster of `e2e/cluster/run`. It lasts until it is closed or this JVM ends, however that ends.
final class LocalCluster implements Cluster {
    private final Running script;
    private final Path state;

    LocalCluster() {
        Tools.requireLoopDevices();
        Tools.requireInstalled("go", "etcd", "runc", "buildah", "mmdebstrap", "nft", "dnsmasq");
        script = Command.of(Checkout.path("e2e/cluster/run"), "sh", "-c", "printenv WEFT_CLUSTER && exec cat")
                .env("JAVA_HOME", System.getProperty("java.home"))
                .env("WEFT_NO_BUILD", 1)
                .env("WEFT_CLUSTER_LOGS", Checkout.path("e2e/target/logs/cluster"))
                .holdInputOpen()
                .timeout(Tools.BUILD_TIME)
                .start();
        state = Path.of(script.awaitLine("/.+").group());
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
