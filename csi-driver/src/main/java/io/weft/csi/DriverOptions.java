package io.weft.csi;

import io.weft.crds.NvmeHost;
import io.weft.csi.engine.EngineOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.net.InetAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/// How to run a [CsiDriver].
///
/// @param manifests where the resources are; without it, in the API server
/// @param hostNqn the NQN to connect as, in place of the node's or the provisioner's own
/// @param node present if the driver serves CSI's Node service
/// @param controller whether it serves CSI's Controller service
/// @param leaderElection whether it does so only while it holds a Lease
public record DriverOptions(
        Path socket,
        Path stateDir,
        Optional<Path> manifests,
        Optional<Nqn> hostNqn,
        Optional<Node> node,
        boolean controller,
        boolean leaderElection) {
    public static final Nqn PROVISIONER_NQN = new Nqn("nqn.2026-01.io.weft:provisioner");

    public DriverOptions {
        if (leaderElection && (manifests.isPresent() || node.isPresent())) {
            throw new BadInputException("leader election is for a controller on its own, with an API server");
        }
    }

    public DriverOptions(
            Path socket,
            Path stateDir,
            Optional<Path> manifests,
            Optional<Nqn> hostNqn,
            Optional<Node> node,
            boolean controller) {
        this(socket, stateDir, manifests, hostNqn, node, controller, false);
    }

    /// What only the Node service needs.
    ///
    /// @param addresses what to publish in the NvmeHost
    /// @param unstageTimeout how long an unstage waits for a target that is away before it gives up cached writes
    public record Node(String name, Engine engine, List<InetAddress> addresses, Duration unstageTimeout) {
        public static final int DEFAULT_UNSTAGE_SECONDS = 45;

        public Node {
            if (name.isBlank() || name.length() > 253 || !name.codePoints().allMatch(Printable::isVisible)) {
                throw new BadInputException(Printable.quote(name) + " cannot be the name of a node");
            }
            if (unstageTimeout.toSeconds() < 1) {
                throw new BadInputException("the unstage timeout must be at least a second");
            }
        }
    }

    /// What serves the node's devices.
    public sealed interface Engine {
        /// Another process, which keeps I/O flowing while the driver restarts.
        record Apart(Path socket) implements Engine {}

        record Own(EngineOptions options) implements Engine {}
    }

    /// The name of this driver's NvmeHost.
    String hostName() {
        return node.map(Node::name).orElse(NvmeHost.PROVISIONER);
    }
}
