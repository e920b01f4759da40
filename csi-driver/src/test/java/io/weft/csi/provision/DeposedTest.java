package io.weft.csi.provision;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.Manifests;
import io.weft.csi.DriverOptions;
import io.weft.csi.host.Host;
import io.weft.csi.host.ManifestMembership;
import io.weft.csi.host.Self;
import io.weft.csi.provision.internal.Mandate;
import io.weft.fabric.state.internal.DiskWait.Work;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A controller that stops in the middle of zeroing a namespace, and goes on after another has handed that out again.
class DeposedTest {
    private static final Self SELF =
            new Self("controller", HostIdentity.of(DriverOptions.PROVISIONER_NQN), NodeKeyPair.generate());

    private final CompletableFuture<Void> paused = new CompletableFuture<>();
    private final CompletableFuture<Void> resumed = new CompletableFuture<>();
    private final CompletableFuture<Void> triedAgain = new CompletableFuture<>();
    private final List<Runnable> work = new CopyOnWriteArrayList<>();

    private final class Lost implements Mandate {
        @Override
        public void confirm() throws IOException {
            if (paused.isDone()) {
                resumed.join();
                triedAgain.complete(null);
                throw new IOException("deposed");
            }
        }

        @Override
        public Work begin(Runnable stop) {
            work.add(stop);
            return () -> work.remove(stop);
        }
    }

    @Test
    void itSendsNothingMore(@TempDir Path folder) throws Exception {
        try (var array = new Array(folder.resolve("target"));
                var wire = new Wire(array.endpoint(), true)) {
            VolumeHandle namespace = array.add(1);
            String pool = "[{id: " + namespace.namespaceId() + "}]";
            var ledger = new FileLedger(folder.resolve("volumes"));
            Host successorsHost = host(array.endpoint().port(), pool);
            NvmeSubsystem subsystem = successorsHost.subsystemNamed("array-a");
            var successor = new Provisioning(successorsHost, ledger);
            var order = new Order("pvc", false, Size.ANY, Optional.empty(), Optional.empty());
            VolumeHandle first = successor.create(subsystem, order).handle();
            var deposed = new Provisioning(host(wire.port(), pool), ledger, new Lost());
            var changes = new AtomicInteger();
            wire.guardChanges(() -> {
                if (changes.incrementAndGet() == 1) {
                    paused.complete(null);
                    resumed.join();
                } else {
                    triedAgain.complete(null);
                }
                return true;
            });
            var deletion = new FutureTask<>(() -> {
                deposed.delete(first, false);
                return first;
            });
            Thread.startVirtualThread(deletion);
            paused.get();
            wire.dropConnections();

            successor.delete(first, false);
            successor.create(subsystem, order);
            array.write(namespace, "the next owner's");
            resumed.complete(null);
            triedAgain.get();
            work.forEach(Runnable::run);

            assertThatThrownBy(deletion::get).hasMessageContaining("UNAVAILABLE");
            assertThat(changes).hasValue(1);
            assertThat(array.read(namespace)).isEqualTo("the next owner's");
        }
    }

    private static Host host(int port, String pool) {
        Manifests manifests = Manifests.parse(Array.manifest(port, pool), "the test");
        return new Host(SELF, manifests, new ManifestMembership(manifests, SELF));
    }
}
