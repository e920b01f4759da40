package io.weft.e2e.cluster;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.testcontainers.DockerClientFactory;
import org.testcontainers.containers.BindMode;
import org.testcontainers.k3s.K3sContainer;
import org.testcontainers.utility.DockerImageName;
import org.testcontainers.utility.MountableFile;

/// k3s in a container of the local Docker engine.
final class K3sCluster implements Cluster {
    private final K3sContainer k3s;
    private final Path kubeconfig;
    private final Running snapshotController;

    K3sCluster(String image) throws IOException {
        Tools.requireLoopDevices();
        Tools.require(DockerClientFactory.instance().isDockerAvailable(), "no Docker engine answers");
        k3s = new K3sContainer(DockerImageName.parse(image).asCompatibleSubstituteFor("rancher/k3s"));
        k3s.withFileSystemBind("/dev", "/dev", BindMode.READ_WRITE);
        k3s.setCommand(
                "server",
                "--disable=traefik",
                "--tls-san=" + k3s.getHost(),
                "--node-name=" + NODE,
                "--kubelet-arg=sync-frequency=5s");
        k3s.start();
        inContainer("mount", "--make-rshared", "/");
        for (String archive : script("e2e/cluster/images")) {
            k3s.copyFileToContainer(MountableFile.forHostPath(archive), "/tmp/image.tar");
            inContainer("ctr", "--namespace=k8s.io", "images", "import", "/tmp/image.tar");
        }
        kubeconfig = Files.writeString(Files.createTempFile("weft-k3s", null), k3s.getKubeConfigYaml());
        client("kubectl", "create", "--filename", script("e2e/cluster/snapshot-definitions"))
                .output();
        snapshotController =
                client("snapshot-controller", "--kubeconfig", kubeconfig).start();
    }

    @Override
    public Command client(String name, Object... arguments) {
        return Command.of(Tools.built(name), arguments).env("KUBECONFIG", kubeconfig);
    }

    @Override
    public void close() {
        snapshotController.close();
        k3s.close();
        kubeconfig.toFile().delete();
    }

    private static List<String> script(String path) {
        return Command.of(Checkout.path(path))
                .timeout(Tools.BUILD_TIME)
                .output()
                .lines()
                .toList();
    }

    private void inContainer(String... command) {
        Command.of("docker", "exec", k3s.getContainerId(), command).output();
    }
}
