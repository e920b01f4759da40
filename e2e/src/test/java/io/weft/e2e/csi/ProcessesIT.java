package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// `weft csi` as the chart runs it: apart from its engine.
class ProcessesIT {
    @Test
    void volumesGoOnWhileThePluginIsDeadAndItsSuccessorUnstagesThem(@TempDir Path folder) throws IOException {
        String socket = "unix://" + folder.resolve("engine.sock");
        try (var site = new Site(folder);
                Running engine = Weft.serve("engine", "--endpoint", socket, "--state-dir", site.stateOf("node-a"));
                Running first = site.driver("node-a", "--engine", socket);
                Kubelet kubelet = site.kubelet("node-a")) {
            Volume volume = kubelet.create(16 * Site.MIB, filesystem("ext4"));
            Path file = kubelet.mount(volume, filesystem("ext4")).resolve("file");

            first.kill();
            Files.writeString(file, "written without a plugin", CREATE, SYNC);
            site.driver("node-a", "--engine", socket);
            kubelet.unmount(volume);

            assertThat(kubelet.mount(volume, filesystem("ext4")).resolve("file"))
                    .hasContent("written without a plugin");
            engine.requireAlive();
        }
    }

    @Test
    void onANodeThatIsGoingAwayThePluginAndTheEngineServeUntilTheVolumeIsUnstaged(@TempDir Path folder)
            throws IOException {
        String socket = "unix://" + folder.resolve("engine.sock");
        String held = "unix://" + folder.resolve("holder.sock");
        String grace = "--grace=600";
        try (var site = new Site(folder);
                Running holder = Weft.serve("holder", "--endpoint", held, grace);
                Running engine = Weft.serve(
                        "engine",
                        "--endpoint",
                        socket,
                        "--holder",
                        held,
                        "--state-dir",
                        site.stateOf("node-a"),
                        grace);
                Running plugin = site.driver("node-a", "--engine", socket, grace);
                Kubelet kubelet = site.kubelet("node-a")) {
            Volume volume = kubelet.create(16 * Site.MIB, filesystem("ext4"));
            Path file = kubelet.mount(volume, filesystem("ext4")).resolve("file");

            List.of(holder, engine, plugin).forEach(process -> process.signal("TERM"));

            holder.awaitExit().orFail();
            for (Running process : List.of(engine, plugin)) {
                await().atMost(Duration.ofMinutes(1))
                        .failFast(() -> process.requireAlive())
                        .until(() -> process.err().contains("told to stop, but serving"));
            }
            Files.writeString(file, "the last words", CREATE);
            kubelet.unmount(volume);
            engine.awaitExit().orFail();
            plugin.awaitExit().orFail();
            Kubelet next = site.node("node-b");
            assertThat(next.mount(volume, filesystem("ext4")).resolve("file")).hasContent("the last words");
        }
    }

    @Test
    void logsAreJsonOnRequestWhateverTheyQuote(@TempDir Path folder) throws IOException {
        Path state = folder.resolve("a\"b");
        String held = "unix://" + state.resolve("holder.sock");
        try (var _ = Weft.serve("holder", "--endpoint", held);
                Running engine = Weft.command(
                                "engine",
                                "--endpoint",
                                "unix://" + folder.resolve("engine.sock"),
                                "--holder",
                                held,
                                "--state-dir",
                                state)
                        .env("WEFT_LOG_FORMAT", "json")
                        .start()) {
            engine.awaitLine("listening on .+");

            List<JsonNode> lines = new ObjectMapper()
                    .readerFor(JsonNode.class)
                    .<JsonNode>readValues(engine.stop().orFail().err())
                    .readAll();

            assertThat(lines).anySatisfy(line -> {
                assertThat(line.get("level").asText()).isEqualTo("info");
                assertThat(line.get("message").asText()).contains("the holder at " + state);
            });
        }
    }

    @Test
    void aLogLevelThatDoesNotExistIsRefused() {
        Result result = Weft.command("--version").env("WEFT_LOG_LEVEL", "loud").run();

        assertThat(result.status()).isEqualTo(2);
        assertThat(result.err()).contains("WEFT_LOG_LEVEL", "error, warn, info, debug");
    }
}
