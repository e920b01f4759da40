package io.weft.e2e.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.source.Manifests;
import io.weft.e2e.Checkout;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;

/// Manifests, from the bytes of a file to checked resources.
public final class ManifestFuzzer {
    private ManifestFuzzer() {}

    static List<byte[]> seeds() throws IOException {
        String examples = Files.readString(Checkout.path("examples/fabric.yaml")) + "---\n"
                + Files.readString(Checkout.path("examples/nodes.yaml"));
        return Arrays.stream(examples.split("(?m)^---$", -1))
                .map(document -> document.getBytes(UTF_8))
                .toList();
    }

    public static void fuzzerTestOneInput(byte[] input) {
        Parsers.attempt(input, bytes -> Manifests.parse(TextFile.decode(bytes, "input"), "input"));
    }
}
