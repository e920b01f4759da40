package io.weft.csi.volume;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeVolume.Limits;
import io.weft.nvme.BadInputException;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ParametersTest {
    @ParameterizedTest
    @CsvSource({
        "subsytem, did you mean 'subsystem'",
        "BLOCKSIZE, did you mean 'blockSize'",
        "mkfs-opts, did you mean 'mkfsOptions'",
        "fsType, csi.storage.k8s.io/fstype"
    })
    void anUnknownParameterGetsTheNearestName(String key, String hint) {
        assertThatThrownBy(() -> Parameters.ofStorageClass(Map.of(key, "x")))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(key)
                .hasMessageContaining(hint);
    }

    @Test
    void aWrongValueGetsTheRightOnes() {
        assertThatThrownBy(() -> Parameters.ofStorageClass(Map.of("blockSize", "4k")))
                .hasMessage("blockSize is '4k'; use 512 or 4096");
    }

    @ParameterizedTest
    @CsvSource({"-1", "128", "hot", "99999999999", "''"})
    void aPlacementHandleIsASmallNumber(String value) {
        assertThatThrownBy(() -> Parameters.ofStorageClass(Map.of("placementHandle", value)))
                .hasMessageContaining("from 0 to 127");
    }

    @Test
    void anEndlessNameIsRefusedBeforeItIsCompared() {
        assertThatThrownBy(() -> Parameters.ofStorageClass(Map.of("x".repeat(1 << 20), "")))
                .hasMessageContaining("longer than 4096");
    }

    @Test
    void aClassHandsItsVolumesOnlyWhatNodesNeed() {
        var storageClass = Parameters.ofStorageClass(Map.of(
                "subsystem",
                "a",
                "placementHandle",
                "3",
                "mkfsOptions",
                " -L  data\n",
                "csi.storage.k8s.io/pvc/name",
                "db"));

        var volume = Parameters.ofVolume(storageClass.volumeAttributes(true));

        assertThat(volume.mkfsOptions()).containsExactly("-L", "data");
        assertThat(volume.placementHandle()).contains(3);
        assertThat(volume.checkWholeVolume()).isFalse();
        assertThat(Parameters.ofVolume(storageClass.volumeAttributes(false)).checkWholeVolume())
                .isTrue();
    }

    @ParameterizedTest
    @CsvSource({"100000, 100000", "200k, 200000", "1.5M, 1500000", "64Ki, 65536", "2Gi, 2147483648", "unlimited, 0"})
    void aLimitIsAQuantity(String value, long amount) {
        assertThat(Parameters.ofAttributesClass(Map.of("maxBytesPerSecond", value))
                        .limits())
                .isEqualTo(new Limits(null, amount));
    }

    @ParameterizedTest
    @CsvSource({"0", "100", "-1M", "100m", "1MB", "1e999999999", "99999999999999999999", "'1 M'", "''"})
    void aLimitThatIsNoQuantityOrHasLostItsUnitIsRefused(String value) {
        assertThatThrownBy(() -> Parameters.ofStorageClass(Map.of("maxBytesPerSecond", value)))
                .hasMessage("maxBytesPerSecond is '" + value
                        + "'; use a number from 65536, such as 200M or 1Gi, or unlimited");
    }
}
