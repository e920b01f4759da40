package io.weft.doctor;

import static io.weft.nvme.text.Printable.quote;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/// The examinations of `weft doctor`.
///
/// @param subsystem the one subsystem that must be reachable, if the question is about one
public record Doctor(Resources resources, Optional<String> subsystem) {
    /// What the resources say. With a node or a subsystem, also which of the others it reaches, and why not the
    /// rest.
    public List<Finding> examineCluster(Optional<String> node) {
        var findings = new ArrayList<>(ResourceChecks.findings(resources));
        if (node.isPresent() || subsystem.isPresent()) {
            List<NvmeSubsystem> subsystems = select(NvmeSubsystem.class, subsystem);
            for (Node from : select(Node.class, node)) {
                subsystems.forEach(to -> findings.add(new ZoneChecks(resources, from, to).finding()));
            }
        }
        return findings;
    }

    /// The connections of the host whose state is in a directory: to the one subsystem, or to all that admit it.
    public List<Finding> examinePaths(Path stateDirectory) throws IOException {
        Path keyFile = stateDirectory.resolve("node-key");
        if (!Files.exists(keyFile)) {
            throw new BadInputException(keyFile + " does not exist; give the --state-dir of the node's 'weft csi'");
        }
        NodeKeyPair keyPair = NodeKeyPair.loadOrCreate(keyFile);
        Optional<NvmeHost> host = resources.list(NvmeHost.class).stream()
                .filter(candidate ->
                        keyPair.publicKey().text().equals(candidate.getSpec().publicKey()))
                .findFirst();
        if (host.isEmpty()) {
            return List.of(Finding.failure("NvmeHost", "none has this node's public key; read the node plugin's log"));
        }
        List<NvmeSubsystem> wanted = select(NvmeSubsystem.class, subsystem).stream()
                .filter(one -> subsystem.isPresent()
                        || host.get().status().subsystems().contains(one.name()))
                .toList();
        var findings = new ArrayList<>(ResourceChecks.faultsOf(host.get()).toList());
        if (wanted.isEmpty()) {
            findings.add(Finding.warning(
                    "NvmeHost/" + host.get().name(),
                    "no subsystem admits it; 'weft doctor --node " + host.get().name() + "' says why"));
        }
        findings.addAll(PathChecks.findings(resources, host.get(), keyPair, wanted));
        return findings;
    }

    /// The node's engine and the volumes that it serves. It needs no API server.
    public static List<Finding> examineEngine(Path stateDirectory) {
        try {
            List<NodeVolume> volumes = NodeVolume.list(stateDirectory);
            var findings = new ArrayList<>(List.of(Finding.ok("engine", "serves " + volumes.size() + " volumes")));
            volumes.forEach(volume -> findings.add(volume.finding()));
            return findings;
        } catch (IOException e) {
            return List.of(Finding.failure("engine", String.valueOf(e.getMessage())));
        }
    }

    private <T extends HasMetadata> List<T> select(Class<T> kind, Optional<String> name) {
        if (name.isEmpty()) {
            return resources.list(kind);
        }
        return List.of(resources
                .get(kind, name.get())
                .orElseThrow(() -> new BadInputException("there is no " + kind.getSimpleName() + " " + quote(name.get())
                        + "; 'kubectl get " + HasMetadata.getPlural(kind) + "' lists them")));
    }
}
