package io.weft.blockdev.ublk;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KernelReleaseTest {
    @ParameterizedTest
    @CsvSource({
        "6.18.4,true",
        "6.18.5-talos,true",
        "6.18.5+deb14-amd64,true",
        "6.17.0-1007-aws,true",
        "6.17.0-8-generic,false",
        "6.18.44,false",
        "6.18.6,false",
        "7.3.1,false"
    })
    void knowsTheKernelsThatCrash(String release, boolean crashes) {
        assertThat(UblkFrontend.crashes(release)).isEqualTo(crashes);
    }
}
