package io.weft.cli;

import static io.weft.e2e.fuzz.Parsers.attempt;
import static io.weft.e2e.fuzz.Parsers.roundTrip;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import io.weft.e2e.Checkout;
import io.weft.fabric.cdc.ZoneConfig;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.Stream;

/// The file of `weft zones configure`, and the values on command lines that the CLI itself parses.
public final class ZoneFileFuzzer {
    private static final Nqn CDC = new Nqn("nqn.cdc");

    private ZoneFileFuzzer() {}

    public static List<byte[]> seeds() throws IOException {
        String others = """
                {"version": 1, "groups": [{"name": "g", "zones": [{"name": "z", "properties": [{"type": 240, "hex": "ab"}],
                  "members": [{"vendorType": 240, "hex": "01"},
                    {"role": "subsystem", "nqn": "nqn.a", "family": "ipv6", "protocol": "udp", "portId": 1}]}]}]}""";
        return Stream.of(
                        Files.readString(Checkout.path("examples/cdc/zones.yaml")),
                        others,
                        "1.5GiB",
                        "tcp://[::1]:4420/nqn.a")
                .map(text -> text.getBytes(UTF_8))
                .toList();
    }

    public static void fuzzerTestOneInput(byte[] input) {
        String text = new String(input, UTF_8);
        attempt(text, ByteSize::parse);
        roundTrip(text, SubsystemUrl::parse, SubsystemUrl::toString);
        roundTrip(text, yaml -> ZoneFile.parse(yaml, "input", CDC), ZoneFileFuzzer::export);
    }

    private static String export(ZoneConfig config) {
        try {
            return ZoneFile.of(CDC, config.aliases(), config.groups()).toYaml();
        } catch (JsonProcessingException e) {
            throw new UncheckedIOException(e);
        }
    }
}
