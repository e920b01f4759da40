package io.weft.doctor;

import static io.weft.doctor.Finding.Result.OK;
import static io.weft.doctor.Finding.Result.WARNING;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.doctor.RdmaChecks.Usable;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class RdmaChecksTest {
    private static final List<String> ADAPTER = List.of("mlx5_0");
    private static final Optional<String> NO_LIBRARY = Optional.of("libibverbs.so.1 is not installed");
    private static final long PLENTY = Long.MAX_VALUE;

    @Test
    void aMachineWithoutAnAdapterIsWellAndHearsAllThatItLacks() {
        says(new RdmaChecks(List.of(), NO_LIBRARY, false, List.of(), 0), OK, "no RDMA device, and libibverbs");
    }

    @Test
    void namesWhatKeepsAnAdapterFromUse() {
        says(new RdmaChecks(ADAPTER, NO_LIBRARY, true, List.of(), PLENTY), WARNING, "libibverbs");
        says(new RdmaChecks(ADAPTER, Optional.empty(), false, List.of(), PLENTY), WARNING, "load rdma_ucm");
        says(new RdmaChecks(ADAPTER, Optional.empty(), true, List.of(), PLENTY), WARNING, "ibverbs-providers");
        says(with(new Usable("mlx5_0", false, true), PLENTY), WARNING, "no active port");
        says(with(new Usable("mlx5_0", true, false), PLENTY), WARNING, "no memory windows");
        says(with(new Usable("mlx5_0", true, true), 8 << 20), WARNING, "only 8192 KiB may be locked");
        says(with(new Usable("mlx5_0", true, true), PLENTY), OK, "mlx5_0, with memory windows");
    }

    private static RdmaChecks with(Usable device, long lockableBytes) {
        return new RdmaChecks(ADAPTER, Optional.empty(), true, List.of(device), lockableBytes);
    }

    private static void says(RdmaChecks machine, Finding.Result result, String detail) {
        Finding last = machine.findings().getLast();
        assertThat(last.result()).isEqualTo(result);
        assertThat(last.detail()).contains(detail);
    }
}
