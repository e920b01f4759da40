package io.weft.e2e.csi;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Ports;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.nvme.keys.IdentityVersion;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/// `weft agent` on a real SPDK. `-Dweft.spdk` names the folder that holds `nvmf_tgt`.
@EnabledIfSystemProperty(named = "weft.spdk", matches = ".+")
@NeedsGoTools
class SpdkAgentIT extends AgentScenario {
    private static final String THEIRS = "nqn.2026-01.com.example:theirs";

    private Spdk spdk;

    @Override
    void startServer() throws IOException {
        boot();
        parts.add(() -> spdk.close());
        spdk.makeStore();
        spdk.call(
                "bdev_lvol_create",
                Map.of("lvs_name", "pool", "lvol_name", "theirs", "size_in_mib", 1, "thin_provision", true));
    }

    @Override
    int freePort() {
        return Ports.free();
    }

    @Override
    String chartValues() {
        return "agents[0].spdkSocket=" + spdk.socket + ",agents[0].lvstore=pool";
    }

    @Override
    Result examineWithoutPool() {
        return Weft.command("doctor", "--spdk=" + spdk.socket, "--lvstore=theirs")
                .run();
    }

    private void boot() throws IOException {
        spdk = new Spdk(Path.of(System.getProperty("weft.spdk")), folder);
        spdk.loadDisk(POOL_MEBIBYTES);
        spdk.call("nvmf_create_subsystem", Map.of("nqn", THEIRS, "allow_any_host", true));
    }

    @Override
    List<String> serverFlags() {
        return List.of("--spdk=" + spdk.socket, "--lvstore=pool");
    }

    @Override
    IdentityVersion identityVersion() {
        return IdentityVersion.V0;
    }

    @Override
    Running startAgent(String kubeconfigText, String metricsFlag) throws IOException {
        return Weft.command(rig.agentWords(folder.resolve("agent"), serverFlags()), metricsFlag)
                .env("KUBECONFIG", Files.writeString(folder.resolve("agents-kubeconfig"), kubeconfigText))
                .start();
    }

    @Override
    void reboot() throws IOException {
        spdk.kill();
        boot();
        spdk.call("bdev_wait_for_examine", Map.of());
    }

    @Override
    boolean keepsReservations() {
        return true;
    }

    @Override
    List<String> volumesInPool() throws IOException {
        return spdk.call("bdev_get_bdevs", Map.of())
                .valueStream()
                .map(bdev -> bdev.at("/aliases/0").asText())
                .filter(alias -> alias.startsWith("pool/"))
                .map(alias -> alias.substring("pool/".length()))
                .toList();
    }

    @Override
    void assertStrangersAreUntouched() throws IOException {
        assertThat(volumesInPool()).contains("theirs");
        assertThat(spdk.call("nvmf_get_subsystems", Map.of("nqn", THEIRS))
                        .at("/0/allow_any_host")
                        .asBoolean())
                .isTrue();
    }
}
