package io.weft.doctor;

import static io.weft.doctor.Finding.Result.FAILURE;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MachineChecksTest {
    private static final Optional<String> NO_UBLK = Optional.of("load ublk_drv");

    @ParameterizedTest
    @CsvSource({"5.4.0-216-generic, FAILURE", "5.8.0, OK", "5.15.0, OK", "6.8.12, OK", "6.10-rc1, OK", "7.0.1, OK"})
    void judgesAKernelByWhatLoopDevicesSurviveOnIt(String release, Finding.Result expected) {
        var machine = new MachineChecks(release, Optional.empty(), NO_UBLK);

        assertThat(machine.findings().getFirst().result()).isEqualTo(expected);
    }

    @Test
    void namesBothObstaclesWhenNoFrontEndWorks() {
        Finding frontend = new MachineChecks("6.12.1", Optional.of("load fuse"), NO_UBLK)
                .findings()
                .getLast();

        assertThat(frontend.result()).isEqualTo(FAILURE);
        assertThat(frontend.detail()).contains("load fuse", "load ublk_drv");
    }
}
