package io.weft.fabric.target;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.discovery.Dim;
import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Status;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningReceive;
import io.weft.nvme.zoning.ZoningSend;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class IoControllerTest {
    @Test
    void refusesTheCommandsAndLogsOfDiscovery(@TempDir Path directory) throws Exception {
        try (var bench = new Bench()) {
            Controller controller = bench.controller(bench.target(Bench.options(directory)), Bench.ALPHA);

            for (int opcode : List.of(Dim.OPCODE, ZoningLookup.OPCODE, ZoningSend.OPCODE, ZoningReceive.OPCODE)) {
                assertThatThrownBy(() -> controller.send(Command.of(opcode), new byte[1024]))
                        .hasMessageContaining(Status.INVALID_OPCODE.toString());
            }
            for (int page : List.of(GetLogPage.DISCOVERY, GetLogPage.HOST_DISCOVERY)) {
                assertThatThrownBy(() -> controller.getLogPage(GetLogPage.of(page, 1024)))
                        .hasMessageContaining(Status.INVALID_LOG_PAGE.toString());
            }
        }
    }
}
