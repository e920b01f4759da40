package io.weft.fabric.ddc;

import static io.weft.fabric.ddc.RunningDdc.ANY_PORT;
import static io.weft.fabric.ddc.RunningDdc.SUBSYSTEM;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PushRegistrationTest {
    @TempDir
    Path directory;

    @Test
    void aStoppedTargetStaysRegisteredAndWithdrawsItsOldPortsWhenItComesBackOnOthers() throws IOException {
        try (var cdc = new RunningCdc(options("cdc"), HostTls.DISABLED)) {
            List<Endpoint> old;
            try (var target = pushing(cdc.endpoint(), false).listen(ANY_PORT, ANY_PORT)) {
                old = target.endpoints();
                cdc.awaitPorts(true, old);
            }
            cdc.awaitPorts(false, old);

            try (var target = pushing(cdc.endpoint(), true).listen(old.getLast(), Endpoint.tcp("127.0.0.2", 0))) {
                cdc.awaitPorts(true, target.endpoints());
            }
            assertThat(cdc.ports()).isEmpty();
        }
    }

    @Test
    void registersAgainWithACdcThatHasLostItsState() throws IOException {
        var first = new RunningCdc(options("first"), HostTls.DISABLED);
        Endpoint endpoint = first.endpoint();
        try (var target = pushing(endpoint, false).listen(ANY_PORT)) {
            first.awaitPorts(true, target.endpoints());
            first.close();
            try (var second = new RunningCdc(options("second").listen(endpoint), HostTls.DISABLED)) {
                second.awaitPorts(true, target.endpoints());
            }
        }
    }

    private CdcOptions options(String name) {
        return new CdcOptions(directory.resolve(name), ControllerTls.DISABLED).ddc(SUBSYSTEM);
    }

    private RunningDdc pushing(Endpoint cdc, boolean deregister) throws IOException {
        var options = new RegistrationOptions(Set.of(cdc), Set.of(), HostTls.DISABLED, Set.of(), false, deregister);
        return new RunningDdc().registering(options, directory.resolve("target"));
    }
}
