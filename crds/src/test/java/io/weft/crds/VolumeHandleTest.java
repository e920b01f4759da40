package io.weft.crds;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Optional;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class VolumeHandleTest {
    private static final String UUID = "0f8fad5b-d9cb-469f-a165-70867728950e";
    private static final Nqn ARRAY = new Nqn("nqn.2026-01.com.example:array:a");

    @Test
    void namesTheNamespaceAndTheSubsystem() {
        var handle = VolumeHandle.parse("v1:0F8FAD5B-D9CB-469F-A165-70867728950E:" + ARRAY);

        assertThat(handle).isEqualTo(VolumeHandle.of(ARRAY, UUID)).hasToString("v1:" + UUID + ":" + ARRAY);
        assertThat(handle.isOn(ARRAY)).isTrue();
        assertThat(handle.isOn(new Nqn("nqn.2026-01.com.example:array"))).isFalse();
    }

    @Test
    void fitsACsiStringWhateverTheNqn() {
        var longest = new Nqn("nqn." + "x".repeat(Nqn.MAX_BYTES - 4));
        String text = VolumeHandle.of(longest, UUID).toString();

        assertThat(text).hasSizeLessThanOrEqualTo(128);
        assertThat(VolumeHandle.parse(text).isOn(longest)).isTrue();
        assertThat(VolumeHandle.parse(text).isOn(ARRAY)).isFalse();
    }

    @Test
    void readsTheSecondVersion() {
        String text = "v2:" + UUID + ":00c0ffee00c0ffee:" + ARRAY;

        assertThat(VolumeHandle.parse(text))
                .isEqualTo(new VolumeHandle(UUID, ARRAY.value(), Optional.of("00c0ffee00c0ffee")))
                .hasToString(text);
    }

    @Test
    void eachClaimOfANamespaceHasAnIdOfItsOwnThatFitsACsiString() {
        var justFitsTheFirstVersion = new Nqn("nqn." + "x".repeat(84));
        var handle = VolumeHandle.ofNewClaim(justFitsTheFirstVersion, UUID);

        assertThat(handle).isNotEqualTo(VolumeHandle.ofNewClaim(justFitsTheFirstVersion, UUID));
        assertThat(handle.toString()).hasSizeLessThanOrEqualTo(128);
        assertThat(VolumeHandle.parse(handle.toString()).isOn(justFitsTheFirstVersion))
                .isTrue();
    }

    @Test
    void theSubsystemsNameMayLackItsPrefix() {
        assertThat(VolumeHandle.parse("v1:" + UUID + ":array").isOn(new Nqn("array")))
                .isTrue();
    }

    @Test
    void refusesALaterVersionByName() {
        assertThatThrownBy(() -> VolumeHandle.parse("v3:anything")).hasMessageContaining("later release");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "pvc-1",
                "v1:",
                "v1:" + UUID,
                "v1:7:nqn.a",
                "v1:" + UUID + ":",
                "v2:" + UUID + ":nqn.a:b",
                "v0:" + UUID + ":nqn.a"
            })
    void refusesWhatIsNoHandle(String text) {
        assertThatThrownBy(() -> VolumeHandle.parse(text)).isInstanceOf(BadInputException.class);
    }
}
