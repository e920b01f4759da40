package io.weft.e2e.fuzz;

import static io.weft.e2e.fuzz.Parsers.attempt;
import static io.weft.e2e.fuzz.Parsers.roundTrip;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.VolumeHandle;
import io.weft.fabric.pull.Network;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.NodePublicKey;
import io.weft.nvme.keys.PskIdentity;
import io.weft.operator.rotation.KeyRing;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/// Keys, identities, names and addresses.
public final class TextFuzzer {
    private TextFuzzer() {}

    static List<byte[]> seeds() {
        var key = ConfiguredKey.generate();
        var psk = key.retain(new Nqn("nqn.host")).tlsPsk(new Nqn("nqn.subsystem"), IdentityVersion.of(1));
        Stream<String> texts = Stream.of(
                key.reveal(),
                psk.reveal(),
                psk.identity().toString(),
                "NVMe0R01 nqn.host nqn.subsystem",
                "rdma://[2001:db8::1]:4420",
                "192.0.2.0/24",
                "2026-01-01T00:00:00Z 1 " + Derivation.SPEC + "\n" + key.reveal(),
                "v1:0b9c8f0e-6a1d-4c55-9f7e-3d2b1a0c9e8f:nqn.subsystem");
        return Stream.concat(
                        texts.map(text -> text.getBytes(UTF_8)), Stream.of((key.reveal() + "\r\n").getBytes(UTF_16)))
                .toList();
    }

    public static void fuzzerTestOneInput(byte[] input) {
        attempt(input, bytes -> KeyFile.parse(bytes, "input"));
        String text = new String(input, UTF_8);
        attempt(text, NodePublicKey::new);
        attempt(Map.of("version", "1", "generation-1", text), ring -> KeyRing.parse(ring, "input"));
        roundTrip(text, PskIdentity::parse, PskIdentity::toString);
        roundTrip(text, Nqn::new, Nqn::value);
        roundTrip(text, Endpoint::parse, Endpoint::toString);
        roundTrip(text, Network::parse, Network::toString);
        roundTrip(text, VolumeHandle::parse, VolumeHandle::toString);
    }
}
