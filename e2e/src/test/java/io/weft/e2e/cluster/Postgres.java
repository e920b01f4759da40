package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/// The database of `postgres.yaml`, and a client outside the cluster that records each commit that it acknowledges.
final class Postgres implements AutoCloseable {
    static final String POD = "postgres-0";

    private static final Pattern COMMIT = Pattern.compile("(?m)^[0-9a-f-]{36}(?=\n)");

    /// More than could have been on their way when something happened.
    private static final int COMMITS_OF_PROOF = 20;

    private final List<Running> clients = new ArrayList<>();
    private Admin admin;
    private String incarnation;

    Postgres(Admin admin) {
        Tools.requireInstalled("psql");
        this.admin = admin;
    }

    static String image() {
        return LocalCluster.image("--postgres");
    }

    void startOn(String node) {
        confinedTo(node, () -> admin.applyFixture("postgres.yaml"));
        psql("--command=create table commits (id uuid primary key)").output();
        awaitCommits();
    }

    void moveTo(String node) {
        confinedTo(node, () -> admin.kubectl("delete", "pod", POD));
        requireWhole();
    }

    private void confinedTo(String node, Runnable start) {
        String others = "--selector=kubernetes.io/hostname!=" + node;
        admin.kubectl("cordon", others);
        start.run();
        awaitSuccessor();
        admin.kubectl("uncordon", others);
        assertThat(node()).isEqualTo(node);
    }

    /// Waits until a new pod answers.
    void awaitSuccessor() {
        eventually(() -> {
            assertThat(admin.names("pods")).contains("pod/" + POD);
            assertThat(admin.field(".status.conditions[?(@.type=='Ready')].status", "pod", POD))
                    .as(admin.eventsOf(POD))
                    .isEqualTo("True");
            assertThat(incarnation()).isNotEqualTo(incarnation);
            psql("--command=select").output();
        });
        incarnation = incarnation();
    }

    /// Waits for the database in a cluster that was restored.
    void awaitIn(Admin restored) {
        close();
        admin = restored;
        awaitSuccessor();
    }

    String node() {
        return admin.field(".spec.nodeName", "pod", POD);
    }

    private String incarnation() {
        return admin.field(".metadata.uid}{.status.containerStatuses[?(@.name=='postgres')].restartCount", "pod", POD);
    }

    /// Requires that the database has not noticed anything since its pod began.
    void requireUndisturbed() {
        clients.getLast().requireAlive();
        requireWhole();
        assertThat(incarnation()).isEqualTo(incarnation);
        assertThat(admin.kubectl("logs", POD, "--container=postgres")).doesNotContain("PANIC", "Input/output error");
    }

    /// Requires that commits go on, that every acknowledged one is there, and that pgbench's accounts balance.
    void requireWhole() {
        awaitCommits();
        Set<String> acknowledged = acknowledged();
        acknowledged.removeAll(psql("--command=table commits").output().lines().collect(Collectors.toSet()));
        assertThat(acknowledged).as("lost commits").isEmpty();
        assertThat(
                        psql("--command=select (select sum(abalance) from pgbench_accounts) - sum(delta) from pgbench_history")
                                .output())
                .isEqualTo("0");
    }

    void amcheck() {
        admin.kubectl(
                "exec",
                POD,
                "--container=postgres",
                "--",
                "pg_amcheck",
                "--install-missing",
                "--heapallindexed",
                "postgres");
    }

    void awaitCommits() {
        int before = acknowledged().size();
        eventually(() -> {
            if (clients.isEmpty() || !clients.getLast().isAlive()) {
                clients.add(psql().input("insert into commits values (gen_random_uuid()) returning id \\watch 0.05\n")
                        .start());
            }
            assertThat(acknowledged()).as("%s", clients.getLast()).hasSizeGreaterThan(before + COMMITS_OF_PROOF);
        });
    }

    private Set<String> acknowledged() {
        return clients.stream()
                .flatMap(client -> COMMIT.matcher(client.out()).results())
                .map(MatchResult::group)
                .collect(Collectors.toCollection(HashSet::new));
    }

    /// The keep-alives end a connection to a node that is cut off.
    private Command psql(Object... arguments) {
        String server =
                "host=%s user=postgres sslmode=disable connect_timeout=20 keepalives_idle=5 keepalives_interval=5 tcp_user_timeout=30000"
                        .formatted(admin.field(".spec.clusterIP", "service/postgres"));
        return admin.cluster()
                .client(
                        "psql",
                        "--no-psqlrc",
                        "--quiet",
                        "--no-align",
                        "--tuples-only",
                        "--set=ON_ERROR_STOP=1",
                        server,
                        arguments);
    }

    @Override
    public void close() {
        clients.forEach(Running::close);
    }
}
