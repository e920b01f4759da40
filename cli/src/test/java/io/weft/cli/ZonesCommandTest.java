package io.weft.cli;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ZonesCommandTest {
    private static final Path EXAMPLE = Path.of("../examples/cdc/zones.yaml");
    private static final Nqn MANAGER = nqn("manager");
    private static final Nqn DB = nqn("db-1");
    private static final Nqn ARRAY = nqn("array-a");

    @TempDir
    Path directory;

    private Cdc cdc;
    private DiscoveryClient manager;

    private static Nqn nqn(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    @BeforeEach
    void start() throws IOException {
        cdc = Cdc.start(new CdcOptions(directory, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .manager(MANAGER));
        manager = connect(MANAGER);
        manager.send(Dim.register(
                Entity.of(Entity.Type.DDC, MANAGER, ""),
                List.of(
                        DiscoveryEntry.subsystem(ARRAY, Endpoint.tcp("192.0.2.7", 4420), 1),
                        DiscoveryEntry.subsystem(ARRAY, Endpoint.tcp("192.0.2.8", 4420), 2),
                        DiscoveryEntry.subsystem(nqn("array-b"), Endpoint.tcp("192.0.2.9", 4420), 1))));
        zones("configure", "-f", EXAMPLE);
    }

    @AfterEach
    void stop() {
        manager.close();
        cdc.close();
    }

    private DiscoveryClient connect(Nqn host) throws IOException {
        return DiscoveryClient.connect(
                cdc.endpoint(),
                ConnectOptions.of(HostIdentity.of(host), HostTls.DISABLED).withKeepAlive(Duration.ofMinutes(1)));
    }

    private Outcome attempt(Object... arguments) {
        Stream<String> words = Stream.of(arguments).map(Object::toString);
        return Outcome.of(Stream.of(Stream.of("zones"), words, Stream.of("--state-dir=" + directory))
                .flatMap(some -> some)
                .toArray(String[]::new));
    }

    private String zones(Object... arguments) {
        Outcome outcome = attempt(arguments);
        assertThat(outcome.status()).as(outcome.err()).isZero();
        return outcome.out();
    }

    private static void assertBadInput(Outcome outcome, String reason) {
        assertThat(outcome.err()).hasLineCount(1).contains(reason);
        assertThat(outcome.status()).isEqualTo(2);
    }

    @Test
    void aHostSeesAGroupOnlyBetweenActivationAndDeactivation() throws IOException {
        try (DiscoveryClient host = connect(DB)) {
            assertThat(zones("list")).containsPattern("production +the CDC +configured +- +2");
            assertThat(host.subsystems()).isEmpty();

            zones("activate", "production");
            assertThat(zones("list"))
                    .containsPattern("production +the CDC +active +1 +2")
                    .containsPattern("databases +host " + DB);
            assertThat(host.subsystems()).extracting(DiscoveryEntry::nqn).containsExactly(ARRAY, ARRAY);

            zones("deactivate", "production");
            assertThat(host.subsystems()).isEmpty();
        }
        assertThat(zones("history", "--last=1"))
                .contains("user " + System.getProperty("user.name"), "removed ZoneGroup production");
    }

    @Test
    void explainNamesTheZoneOrWhatIsMissing() {
        assertThat(zones("explain", "--hostnqn", DB, "--subnqn", ARRAY))
                .contains(
                        "does not see",
                        "the host is in no active zone",
                        "activating the configured ZoneGroup 'production'");

        zones("activate", "production");

        assertThat(zones("explain", "--hostnqn", nqn("backup"), "--host-address=192.0.2.40", "--subnqn", ARRAY)
                        .lines())
                .anyMatch(line -> line.contains("does not see tcp://192.0.2.7:4420 port ID 1"))
                .anyMatch(line -> line.endsWith(ARRAY + " port ID 2, which is not the port"))
                .anyMatch(line -> line.contains(" sees tcp://192.0.2.8:4420 port ID 2"))
                .anyMatch(line -> line.contains("holds host at 192.0.2.40 TCP and subsystem " + ARRAY));
        assertThat(zones("explain", "--hostnqn", DB, "--subnqn", nqn("typo")))
                .contains("no port of the subsystem is registered");
    }

    @Test
    void theMatrixCountsThePortsThatEachHostSees() {
        zones("activate", "production");

        assertThat(zones("matrix")).isEqualTo("""
                HOST                             S1   S2
                any host at 192.0.2.40           1/2  1/1
                nqn.2026-01.com.example:db-1     2/2  -
                nqn.2026-01.com.example:db-2     2/2  -
                nqn.2026-01.com.example:manager  -    -

                COLUMN  SUBSYSTEM                        PORTS
                S1      nqn.2026-01.com.example:array-a  2
                S2      nqn.2026-01.com.example:array-b  1
                """);
        assertThat(zones("matrix", "--hosts=db-2", "--subsystems=array-a")).doesNotContain("db-1", "array-b");
    }

    @Test
    void thePictureIsWellFormedWhateverAHostCallsItself() throws Exception {
        Path picture = directory.resolve("matrix.svg");
        try (var _ = connect(nqn("<script>&'\""))) {
            zones("matrix", "--svg", picture);
        }

        var svg = DocumentBuilderFactory.newInstance()
                .newDocumentBuilder()
                .parse(picture.toFile())
                .getDocumentElement();
        assertThat(svg.getTextContent()).contains("example:<script>&'\"", "array-a (2 ports)");
        assertThat(svg.getElementsByTagName("script").getLength()).isZero();
    }

    @Test
    void anExportInEitherFormatAndAnyEncodingConfiguresTheSame() throws IOException {
        String yaml = zones("export");
        String json = zones("export", "-o", "json");
        Path file = directory.resolve("zones");
        assertThat(yaml).contains("database-servers", "fabricEnforced: true", "portId: 2");

        for (byte[] content : List.of(
                json.getBytes(UTF_8),
                ("---\n" + yaml + "---\n").replace("\n", "\r\n").getBytes(UTF_16))) {
            zones("configure", "-f", Files.writeString(file, "version: 1"));
            assertThat(zones("export")).doesNotContain("production");

            zones("configure", "-f", Files.write(file, content));
            assertThat(zones("export")).isEqualTo(yaml);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            version: 1                | version: 2           | version: 1
            {alias: database-servers} | {alias: nobody}      | which is not configured
            portId: 2                 | portID: 2            | members[1].portID is not one of
            portId: 2                 | portId: 65536        | outside 0 to 65535
            portId: 2                 | portId: two          | has the wrong type
            portId: 2                 | 'portId: '           | is empty
            portId: 2                 | 'portId: ""'         | is empty
            192.0.2.40                | backup.example       | is not an IP address
            ', protocol: tcp'         | ''                   | no zone member type has these elements
            role: subsystem           | role: target         | is not one of [host, subsystem]
            name: production          | 'name: a-name-of-thirty-characters-xx' | must have 1 to 29 characters
            """)
    void aFaultInTheFileIsNamedAndChangesNothing(String good, String bad, String reason) throws IOException {
        String before = zones("export");
        Path file = Files.writeString(
                directory.resolve("bad.yaml"), Files.readString(EXAMPLE).replace(good, bad));

        assertBadInput(attempt("configure", "-f", file), reason);

        assertThat(zones("export")).isEqualTo(before);
    }

    @Test
    void aManagersGroupIsExportedAndCanBeDeactivated() throws IOException {
        var id = new ZoneGroupId(MANAGER, "theirs");
        var zoning = new ZoningClient(manager.controller());
        zoning.put(new ZoneGroup(id, List.of(new Zone("zone", List.of(ZoneMember.host(DB))))));
        assertThat(zones("export", "--active")).contains("originator: \"" + MANAGER);

        assertThat(attempt("deactivate", "theirs").err()).contains("is not active");
        zones("deactivate", "theirs", "--originator", MANAGER);

        assertThat(zoning.get(id)).isEmpty();
        assertBadInput(attempt("activate", "theirs"), "no ZoneGroup 'theirs' is configured");
    }

    @Test
    void anOwnerIsForgottenOnlyOnceItHasGone() {
        assertBadInput(attempt("forget", MANAGER), "is connected");
        assertBadInput(attempt("forget", DB), "has registered nothing");
        manager.close();
        await().atMost(Duration.ofSeconds(60)).until(() -> cdc.statistics().absentSubsystemEntries() == 3);

        zones("forget", MANAGER);

        assertThat(zones("list")).doesNotContain("192.0.2.7");
    }
}
