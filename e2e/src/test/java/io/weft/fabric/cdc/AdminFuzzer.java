package io.weft.fabric.cdc;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.List;
import java.util.Optional;

/// What `weft zones` and a CDC read from their Unix socket, and the reports that are made of a snapshot.
public final class AdminFuzzer {
    private static final Nqn HOST = new Nqn("nqn.host");
    private static final Nqn ARRAY = new Nqn("nqn.array");

    private AdminFuzzer() {}

    public static List<byte[]> seeds() throws IOException {
        List<ZoneMember> members = List.of(ZoneMember.host(HOST), ZoneMember.subsystem(ARRAY));
        var group = new ZoneGroup(new ZoneGroupId(HOST, "group"), List.of(new Zone("zone", members)));
        var port = new Registration(
                1,
                "owner",
                Entity.of(Entity.Type.DDC, ARRAY, ""),
                false,
                DiscoveryEntry.subsystem(ARRAY, Endpoint.tcp("192.0.2.7", 4420), 1));
        var snapshot = new Snapshot(
                HOST,
                true,
                List.of(new ActiveGroup(1, 1, group)),
                new ZoneConfig(List.of(new ZoneAlias("alias", members)), List.of(group)),
                List.of(port),
                List.of(new Snapshot.Peer(HOST, new InetSocketAddress(InetAddress.getLoopbackAddress(), 1))));
        return List.of(
                written(snapshot, AdminProtocol::writeSnapshot),
                written(snapshot.config(), AdminProtocol::writeConfig),
                written(List.of(new AuditRecord(Instant.EPOCH, "who", "what")), AdminProtocol::writeHistory));
    }

    private static <T> byte[] written(T value, AdminProtocol.Writer<T> writer) throws IOException {
        var bytes = new ByteArrayOutputStream();
        writer.write(new DataOutputStream(bytes), value);
        return bytes.toByteArray();
    }

    public static void fuzzerTestOneInput(byte[] input) {
        read(input, AdminProtocol::readConfig);
        read(input, AdminProtocol::readId);
        read(input, AdminProtocol::readHistory);
        read(input, AdminProtocol::readSnapshot).map(Access::new).ifPresent(access -> {
            access.explain(HOST, null, ARRAY);
            access.matrix("", "").toSvg();
        });
    }

    private static <T> Optional<T> read(byte[] input, AdminProtocol.Reader<T> reader) {
        try {
            return Optional.of(reader.read(new DataInputStream(new ByteArrayInputStream(input))));
        } catch (IOException | BadInputException _) {
            return Optional.empty();
        }
    }
}
