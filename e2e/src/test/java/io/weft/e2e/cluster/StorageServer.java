package io.weft.e2e.cluster;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.nio.file.Path;

/// A Linux guest on the network of a [LocalCluster], set up by the scripts that docs/targets.md shows.
final class StorageServer implements AutoCloseable {
    private static final String ADDRESS = "203.0.113.7";
    private static final String PORT = ADDRESS + ":4420";
    private static final String SETUP = """
            ip address add "$1/32" dev lo
            tlshd --stderr >/tmp/tlshd.log 2>&1 &
            truncate --size 64M /tmp/disk
            examples/cluster/nvmet-export "$(losetup --find --show /tmp/disk)"
            cp examples/cluster/nvmet-admit /tmp
            echo exported
            cat
            """;

    private final Path control;
    private final Running guest;

    StorageServer(LocalCluster cluster, Path directory) {
        Tools.requireInstalled("qemu-system-x86_64", "ssh");
        control = directory.resolve("control");
        cluster.client("ip", "address", "add", ADDRESS + "/32", "dev", "lo").output();
        guest = cluster.client(Checkout.path("e2e/guest/run").toString(), "sh", "-ec", SETUP, "setup", ADDRESS)
                .env("WEFT_GUEST_STATE", directory)
                .env("JAVA_HOME", System.getProperty("java.home"))
                .holdInputOpen()
                .timeout(Tools.BUILD_TIME)
                .start();
        guest.awaitLine("exported");
        ssh("-O", "forward", "-L", PORT + ":" + PORT, "guest").output();
    }

    void admit(String keys) {
        ssh("guest", "/tmp/nvmet-admit").input(keys).output();
    }

    private Command ssh(Object... arguments) {
        return Command.of("ssh", "-F", "/dev/null", "-o", "ProxyCommand=false", "-S", control, arguments);
    }

    @Override
    public void close() {
        // The guest ends with this connection, which a signal to the script would leave open.
        ssh("-O", "exit", "guest").run();
        guest.close();
    }
}
