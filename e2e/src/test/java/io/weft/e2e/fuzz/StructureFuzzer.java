package io.weft.e2e.fuzz;

import static io.weft.e2e.fuzz.Parsers.attempt;
import static io.weft.e2e.fuzz.Parsers.roundTrip;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.KickstartRecords;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.CommandSetLimits;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceDescriptors;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationReport;
import java.io.ByteArrayOutputStream;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;

/// What commands carry: discovery logs, DIM, kickstart records, Connect, Identify and the other logs. The first byte
/// picks the structure.
public final class StructureFuzzer {
    private static final InetAddress SENDER = InetAddress.ofLiteral("192.0.2.1");
    private static final List<Structure> STRUCTURES = List.of(Structure.values());

    private enum Structure {
        DISCOVERY_LOG,
        HOST_LOG,
        DIM,
        KICKSTART,
        COMMAND,
        IDENTIFY,
        LOGS
    }

    private StructureFuzzer() {}

    static List<byte[]> seeds() {
        var host = HostIdentity.of(new Nqn("nqn.host"));
        var port = DiscoveryEntry.subsystem(new Nqn("nqn.array"), Endpoint.tcp("2001:db8::7", 4420), 1)
                .withAttributes(List.of(Attribute.symbolicName("array")));
        List<DiscoveryEntry> ports = List.of(port, port.withTls(true));
        List<DiscoveryEntry> hosts = List.of(DiscoveryEntry.host(host, TransportAddress.ofSender(Transport.TCP)));
        var connect = new Connect(host, Nqn.DISCOVERY, Connect.ANY_CONTROLLER, 0, 32, Duration.ZERO, true);
        return List.of(
                seed(Structure.DISCOVERY_LOG, new DiscoveryLog(LogKind.SUBSYSTEMS, 1, Set.of(), ports).encode()),
                seed(
                        Structure.DISCOVERY_LOG,
                        new DiscoveryLog(LogKind.SUBSYSTEMS, 1, Set.of(LogOption.EXTENDED), ports).encode()),
                seed(Structure.HOST_LOG, new DiscoveryLog(LogKind.HOSTS, 1, Set.of(), hosts).encode()),
                seed(
                        Structure.DIM,
                        Dim.register(Entity.of(Entity.Type.DDC, port.nqn(), "array"), ports)
                                .encode()),
                seed(
                        Structure.DIM,
                        Dim.register(Entity.of(Entity.Type.HOST, host.nqn(), "host"), hosts)
                                .encode()),
                seed(Structure.KICKSTART, KickstartRecords.encode(List.of(port.address()))),
                seed(Structure.COMMAND, connect.command().bytes(), connect.data()),
                seed(
                        Structure.IDENTIFY,
                        new IdentifyNamespace()
                                .blocks(8)
                                .formats(List.of(512, 4096))
                                .bytes()),
                seed(Structure.IDENTIFY, new NamespaceDescriptors(host.id(), new UUID(1, 2), 0).bytes()),
                seed(Structure.LOGS, new byte[512]));
    }

    private static byte[] seed(Structure structure, byte[]... parts) {
        var seed = new ByteArrayOutputStream();
        seed.write(STRUCTURES.indexOf(structure));
        Arrays.stream(parts).forEach(seed::writeBytes);
        return seed.toByteArray();
    }

    public static void fuzzerTestOneInput(byte[] input) {
        if (input.length == 0) {
            return;
        }
        byte[] data = Arrays.copyOfRange(input, 1, input.length);
        switch (STRUCTURES.get(Byte.toUnsignedInt(input[0]) % STRUCTURES.size())) {
            case DISCOVERY_LOG -> log(LogKind.SUBSYSTEMS, data);
            case HOST_LOG -> log(LogKind.HOSTS, data);
            case DIM -> dim(data);
            case KICKSTART ->
                roundTrip(data, KickstartRecords::decode, KickstartRecords::encode)
                        .ifPresent(addresses -> addresses.forEach(address -> evaluate(address.endpoint())));
            case COMMAND -> command(data);
            case IDENTIFY -> identify(Arrays.copyOf(data, Identify.DATA_BYTES));
            case LOGS -> {
                attempt(data, AsymmetricAccessLog::parse);
                attempt(data, HealthLog::parse);
                roundTrip(data, ReservationReport::parse, ReservationReport::bytes);
            }
        }
    }

    private static void log(LogKind kind, byte[] data) {
        roundTrip(data, bytes -> DiscoveryLog.decode(kind, bytes), DiscoveryLog::encode)
                .ifPresent(log -> use(log.entries()));
    }

    private static void dim(byte[] data) {
        for (int task = 0; task <= Dim.Task.values().length; task++) {
            int dword10 = task;
            roundTrip(data, bytes -> Dim.decode(dword10, bytes, SENDER), Dim::encode)
                    .ifPresent(dim -> {
                        use(dim.entries());
                        dim.entries().forEach(entry -> evaluate(dim.keyType().of(entry)));
                    });
        }
    }

    private static void use(List<DiscoveryEntry> entries) {
        entries.forEach(entry -> evaluate(entry.endpoint(), entry.hostId(), entry.symbolicName()));
    }

    private static void command(byte[] input) {
        var command = new Command();
        System.arraycopy(input, 0, command.bytes(), 0, Math.min(input.length, Command.BYTES));
        byte[] data = Arrays.copyOfRange(input, Math.min(input.length, Command.BYTES), input.length);
        attempt(data, bytes -> Connect.parse(command, bytes));
        attempt(data, bytes -> ReservationCommand.parse(command, bytes));
        attempt(command, Property::namedBy);
        evaluate(GetLogPage.parse(command), Identify.parse(command));
    }

    private static void identify(byte[] data) {
        attempt(data, NamespaceDescriptors::parse);
        attempt(data, CommandSetLimits::parse);
        attempt(new IdentifyNamespace(data), WeftOptions::in);
        attempt(data, Identify::parseNamespaceList);
        attempt(data, Identify::parseControllerList);
        var controller = new IdentifyController(data);
        attempt(controller, IdentifyController::subsystem);
        evaluate(controller.model(), controller.maxInCapsuleBytes(), controller.timeToQuiesce(Duration.ofSeconds(5)));
        attempt(
                new IdentifyNamespace(data),
                namespace -> List.of(
                        namespace.hasPlainFormat(),
                        namespace.findFormat(4096),
                        namespace.blockBytes(),
                        namespace.nguid()));
    }

    /// Takes the results of accessors that may not fail at all on a structure that was accepted.
    private static void evaluate(Object... results) {
        Arrays.stream(results).forEach(Objects::requireNonNull);
    }
}
