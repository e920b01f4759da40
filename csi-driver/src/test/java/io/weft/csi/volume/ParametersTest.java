package io.weft.csi.volume;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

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
}
