package io.weft.nvme.keys;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/// The digests are the ones that libnvme publishes for these names.
class DerivationTest {
    static final String SHA256_KEY = "NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:";
    static final String SHA384_KEY =
            "NVMeTLSkey-1:02:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwP/w0S89ELi3W2LxIcLXVsDn8kXZQ==:";
    static final Nqn HOST = new Nqn("nqn.psk-test-host");
    static final Nqn SUBSYSTEM = new Nqn("nqn.psk-test-subsys");

    private static TlsPsk derive(String key, Derivation derivation, IdentityVersion version) {
        return ConfiguredKey.parse(key).retain(HOST, derivation).tlsPsk(SUBSYSTEM, version);
    }

    @Test
    void version1FollowsTheSpecification() {
        TlsPsk psk = derive(SHA256_KEY, Derivation.SPEC, IdentityVersion.V1);
        assertThat(psk.identity())
                .hasToString("NVMe1R01 nqn.psk-test-host nqn.psk-test-subsys"
                        + " iSbjiStwJ/1TrTvDlt2fjFmzvsytOJelidNnA+X5lEU=");
        assertThat(HexFormat.of().formatHex(psk.secret()))
                .isEqualTo("8fc3c0badfd4c0c66fa3ca33aadd0314f85536cc9bc47338b60f3e6e563786ca");
    }

    @Test
    void version0DerivesFromTheWholeIdentity() {
        TlsPsk psk = derive(SHA256_KEY, Derivation.SPEC, IdentityVersion.V0);
        assertThat(psk.identity()).hasToString("NVMe0R01 nqn.psk-test-host nqn.psk-test-subsys");
        assertThat(HexFormat.of().formatHex(psk.secret()))
                .isEqualTo("05c6503551ad136e6ee32e6eeb3f6d500b69701d84ec71e328f65c7f51566f68");
    }

    @Test
    void sha384KeysGiveTheLongDigest() {
        assertThat(derive(SHA384_KEY, Derivation.SPEC, IdentityVersion.V1).identity())
                .hasToString("NVMe1R02 nqn.psk-test-host nqn.psk-test-subsys"
                        + " QhW2+Rp6RzHlNtCslyRxMnwJ11tKKhz8JCAQpQ+XUD8f9td1VeH5h53yz2wKJG1a");
    }

    @Test
    void olderLibnvmeGivesAnotherDigest() {
        assertThat(derive(SHA256_KEY, Derivation.LIBNVME, IdentityVersion.V1)
                        .identity()
                        .digest())
                .isEqualTo("66GuqV08TsAGII39teWUfwQwizjv06Jy8jOcX3NAAzM=");
    }

    @Test
    void aKeyWithoutATransformIsRetainedAsItIs() {
        var key = ConfiguredKey.parse(SHA256_KEY.replace(":01:", ":00:"));
        assertThat(key.differsByHost()).isFalse();
        assertThat(HexFormat.of().formatHex(key.retain(HOST).secret().bytes()))
                .isEqualTo("5512dbb6737d0106f65975b773dfb011ffc344bcf442e2dd6d8bc4870b5d5b03");
    }

    @Test
    void longNamesNeedVersion1() {
        var name = new Nqn("nqn." + "x".repeat(219));
        RetainedKey key = ConfiguredKey.parse(SHA256_KEY).retain(name);
        PskIdentity identity = key.tlsPsk(name, IdentityVersion.V1).identity();
        assertThat(PskIdentity.parse(identity.toString())).isEqualTo(identity);
        assertThatThrownBy(() -> key.tlsPsk(name, IdentityVersion.V0))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("use identity version 1");
    }

    @Test
    void anIdentityMayEndInNul() {
        for (IdentityVersion version : IdentityVersion.values()) {
            PskIdentity identity = derive(SHA256_KEY, Derivation.SPEC, version).identity();
            assertThat(PskIdentity.parse(identity + "\0")).isEqualTo(identity);
        }
    }

    @Test
    void generatedKeysDifferAndReadBack() {
        for (Hash hash : List.of(Hash.SHA256, Hash.SHA384)) {
            ConfiguredKey key = ConfiguredKey.generate(hash);
            assertThat(ConfiguredKey.parse(key.reveal())).isEqualTo(key).isNotEqualTo(ConfiguredKey.generate(hash));
            assertThat(key.hash()).isEqualTo(hash);
        }
        assertThat(ConfiguredKey.parse(SHA384_KEY).reveal()).isEqualTo(SHA384_KEY);
    }
}
