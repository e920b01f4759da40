package io.weft.cli.demo;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Manifests;
import io.weft.csi.state.DurableFiles;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// The manifests in `examples/` that need no cluster.
final class Examples {
    private static final List<String> FILES = List.of("fabric.yaml", "nodes.yaml");
    private static final int MAX_BYTES = 1 << 20;

    private final String yaml;
    private final Manifests manifests;

    private Examples(Path folder) {
        yaml = FILES.stream()
                .map(file -> TextFile.read(folder.resolve(file), MAX_BYTES))
                .collect(Collectors.joining("\n---\n"));
        manifests = Manifests.parse(yaml, folder.toString());
    }

    /// Looks in the folders that the program lies in, from the innermost outwards.
    static Examples find() throws IOException {
        var jar = Examples.class.getProtectionDomain().getCodeSource().getLocation();
        Path program = Path.of(URI.create(jar.toString()));
        return Stream.iterate(program, Objects::nonNull, Path::getParent)
                .map(folder -> folder.resolve("examples"))
                .filter(folder -> Files.exists(folder.resolve(FILES.getFirst())))
                .findFirst()
                .map(Examples::new)
                .orElseThrow(() -> new IOException("the demo needs examples/" + FILES.getFirst()
                        + ", and there is none above " + program + "; run it from a checkout"));
    }

    NvmeSubsystem subsystem() {
        return require(NvmeSubsystem.class, "array-a");
    }

    DiscoveryController controller() {
        return require(DiscoveryController.class, "main");
    }

    HostIdentity identityOf(String node) {
        return require(NvmeHost.class, node).identity();
    }

    List<Nqn> hosts() {
        return manifests.list(NvmeHost.class).stream()
                .map(host -> host.identity().nqn())
                .toList();
    }

    private <T extends HasMetadata> T require(Class<T> kind, String name) {
        return manifests
                .get(kind, name)
                .orElseThrow(() -> new BadInputException(
                        "the demo needs the " + kind.getSimpleName() + " " + name + " in examples/; put it back"));
    }

    /// Writes them with the ports that the demo's servers got, since the usual ones may be taken.
    ///
    /// @throws BadInputException if they would still lead anywhere else
    void copyTo(Path folder, Endpoint cdc, Endpoint target) throws IOException {
        String moved = yaml.replaceAll("port: 8009\\b", "port: " + cdc.port())
                .replaceAll("port: 4420\\b", "port: " + target.port());
        Manifests copy = Manifests.parse(moved, "examples/");
        Stream<Endpoint> named = Stream.concat(
                copy.list(DiscoveryController.class).stream().flatMap(controller -> controller.endpoints().stream()),
                copy.list(NvmeSubsystem.class).stream()
                        .flatMap(each -> each.ports().stream().map(Port::endpoint)));
        if (!named.toList().equals(List.of(cdc, target))
                || copy.list(NvmeSubsystem.class).size() != 1) {
            throw new BadInputException("the demo connects only to its own servers; in examples/, leave just the CDC"
                    + " at 127.0.0.1:8009 and the subsystem at 127.0.0.1:4420");
        }
        DurableFiles.write(folder.resolve("examples.yaml"), moved);
    }
}
