package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.Result;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.Keyring;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsPsk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// `weft qualify` against the Linux target, and a volume from the YAML that it prints.
class QualifyIT {
    private static final Nqn FIRST = new Nqn("nqn.2026-01.com.example:qualify-1");
    private static final Nqn SECOND = new Nqn("nqn.2026-01.com.example:qualify-2");

    @Test
    void findsHowToUseNvmetWithTlsAndThenKeepsOffTheVolume(@TempDir Path folder) throws IOException {
        Guest guest = Guest.shared();
        ConfiguredKey key = ConfiguredKey.generate();
        try (var keyring = new Keyring(guest);
                var nvmet = new Nvmet(guest);
                var site = new Site(folder)) {
            Nvmet.Namespace namespace = nvmet.addNamespace(MIB, 4096);
            Nvmet.Port named = nvmet.listenWithTls();
            Nvmet.Port other = nvmet.listenWithTls();
            nvmet.refer(named, other);
            for (Nqn host : List.of(FIRST, SECOND, Site.identityOf("node-a").nqn())) {
                keyring.addDerivedByNvmeCli(host, nvmet.nqn(), key.reveal(), 1);
            }
            TlsPsk discovery = key.retain(FIRST, Derivation.LIBNVME).tlsPsk(Nqn.DISCOVERY, IdentityVersion.V1);
            keyring.importLine(discovery.reveal());
            Command qualify = Weft.command(
                    "qualify",
                    named.endpoint() + "/" + nvmet.nqn(),
                    "--hostnqn=" + FIRST,
                    "--second-hostnqn=" + SECOND,
                    "--psk-file=" + Files.writeString(folder.resolve("psk"), key.reveal()),
                    "--nsid=" + namespace.nsid(),
                    "--overwrite");

            String report = qualify.output();

            assertThat(report)
                    .contains(other.endpoint() + " is optimized")
                    .contains("identity version 1, derivation libnvme")
                    .contains("reservations end when the target restarts")
                    .contains("the loser's write was refused on each of 2 paths");
            guest.run("cmp", "--bytes", MIB, namespace.file(), "/dev/zero");

            site.declareSecret(nvmet.nqn().value().replaceFirst(".*:", "") + "-psk", key);
            site.declare("array-a", report.substring(report.indexOf("\n---\n")));
            Kubelet node = site.node("node-a");
            Volume volume = node.create(MIB, block());
            writeBlock(node.mount(volume, block()), 0, "a node's data").output();

            Result refused = qualify.run();
            assertThat(refused.status()).isEqualTo(2);
            assertThat(refused.err()).contains(Site.identityOf("node-a").id().toString());
            guest.run("grep", "--quiet", "a node's data", namespace.file());
        }
    }
}
