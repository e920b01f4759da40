package io.weft.nvme.keys;

import static io.weft.nvme.keys.DerivationTest.HOST;
import static io.weft.nvme.keys.DerivationTest.SUBSYSTEM;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SealingTest {
    private final NodeKeyPair node = NodeKeyPair.generate();
    private final RetainedKey key = ConfiguredKey.generate(Hash.SHA384).retain(HOST, Derivation.LIBNVME);
    private final String sealed = new NodePublicKey(node.publicKey().text()).seal(key, "array-a/1");

    @Test
    void theNodeOpensWhatWasSealedToIt() {
        assertThat(node.open(sealed, HOST, "array-a/1")).isEqualTo(key);
        TlsPsk psk = key.tlsPsk(SUBSYSTEM, IdentityVersion.V1);
        assertThat(node.open(node.publicKey().seal(psk, ""), HOST, "")).isEqualTo(psk);
    }

    @Test
    void whatVersion1StoredStillOpens() throws Exception {
        Path pairFile = Path.of(SealingTest.class.getResource("node-key-1").toURI());
        NodeKeyPair pair = NodeKeyPair.loadOrCreate(pairFile);
        List<String> lines = Files.readAllLines(pairFile.resolveSibling("sealed-keys-1"));
        RetainedKey retained = ConfiguredKey.parse(DerivationTest.SHA256_KEY).retain(HOST);
        var secret = DhchapSecret.parse(DerivationTest.SHA256_KEY.replace("NVMeTLSkey", "DHHC"));

        assertThat(pair.publicKey().text()).isEqualTo(lines.get(0));
        assertThat(pair.open(lines.get(1), HOST, "array-a")).isEqualTo(retained);
        assertThat(pair.open(lines.get(2), HOST, "array-a")).isEqualTo(retained.tlsPsk(SUBSYSTEM, IdentityVersion.V1));
        assertThat(pair.openDhchap(lines.get(3), HOST, "array-a"))
                .isEqualTo(DhchapKeys.oneWay(secret).boundTo(HOST));
    }

    @Test
    void anotherNodeHostOrContextCannot() {
        assertThatThrownBy(() -> NodeKeyPair.generate().open(sealed, HOST, "array-a/1"))
                .hasMessageContaining("must be sealed again");
        assertThatThrownBy(() -> node.open(sealed, SUBSYSTEM, "array-a/1")).isInstanceOf(BadInputException.class);
        assertThatThrownBy(() -> node.open(sealed, HOST, "array-a/2")).isInstanceOf(BadInputException.class);
    }

    @Test
    void everyTruncationIsRefused() {
        String unpadded = sealed.replace("=", "");
        for (int length = 0; length < unpadded.length(); length++) {
            String cut = unpadded.substring(0, length);
            assertThatThrownBy(() -> node.open(cut, HOST, "array-a/1")).isInstanceOf(BadInputException.class);
        }
    }

    @Test
    void nothingIsSealedToAKeyThatEveryoneCanOpen() {
        var smallOrder = new NodePublicKey(Envelope.PUBLIC_KEY.wrap(new byte[32]));
        assertThatThrownBy(() -> smallOrder.seal(key, "")).isInstanceOf(BadInputException.class);
    }

    @Test
    void thePairIsKeptPrivatelyAndANewerFileIsLeftAlone(@TempDir Path directory) throws IOException {
        Path file = directory.resolve("state/node-key");
        NodePublicKey published = NodeKeyPair.loadOrCreate(file).publicKey();
        assertThat(NodeKeyPair.loadOrCreate(file).publicKey()).isEqualTo(published);
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
                .isEqualTo("rw-------");

        Files.writeString(file, "weft-private-key-2:AAAA");
        assertThatThrownBy(() -> NodeKeyPair.loadOrCreate(file)).hasMessageContaining("newer than version 1");
        assertThat(file).hasContent("weft-private-key-2:AAAA");
    }
}
