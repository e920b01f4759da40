package io.weft.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import org.awaitility.Awaitility;
import org.awaitility.core.ThrowingRunnable;

/// What an administrator does to a cluster. Weft is in the namespace `weft`, and workloads are in `default`.
record Admin(Cluster cluster) {
    static final String WEFT = "--namespace=weft";
    static final String OUT_OF_SERVICE = "node.kubernetes.io/out-of-service=nodeshutdown:NoExecute";

    /// Longer than the five minutes after which the scheduler looks again at a pod that it had set aside.
    static final Duration PATIENCE = Duration.ofMinutes(7);

    private static final String TIMEOUT = "--timeout=" + PATIENCE.toSeconds() + "s";

    Command command(Object... kubectlArguments) {
        return cluster.client("kubectl", kubectlArguments).timeout(PATIENCE.multipliedBy(2));
    }

    String kubectl(Object... arguments) {
        return command(arguments).output();
    }

    Command helm(Object... arguments) {
        return cluster.client("helm", WEFT, arguments).timeout(PATIENCE.multipliedBy(2));
    }

    void apply(String manifest) {
        command("apply", "--filename=-").input(manifest).output();
    }

    /// Waits until a claim is bound, and returns the name of its PersistentVolume.
    String volumeOf(String claim) {
        kubectl("wait", "--for=create", "--for=jsonpath={.status.phase}=Bound", TIMEOUT, "pvc", claim);
        return field(".spec.volumeName", "pvc", claim);
    }

    void applyExample(String name) {
        kubectl("apply", "--filename", Checkout.path("examples/cluster/" + name));
    }

    void applyFixture(String name) {
        kubectl("apply", "--filename", Checkout.path("e2e/src/test/resources/cluster/" + name));
    }

    /// The value at a path such as `.status.phase`.
    String field(String path, Object... object) {
        return kubectl("get", object, "--output=jsonpath={" + path + "}");
    }

    List<String> names(Object... kinds) {
        return kubectl("get", kinds, "--output=name").lines().toList();
    }

    void waitFor(String condition, Object... objects) {
        kubectl("wait", "--for=" + condition, TIMEOUT, objects);
    }

    /// Waits for a pod to end well, removes it, and returns what it printed.
    String outputOf(String pod) {
        eventually(() -> {
            String phase = field(".status.phase", "pod", pod);
            if (phase.equals("Failed")) {
                throw new IllegalStateException(pod + " failed: " + kubectl("logs", pod));
            }
            if (!phase.equals("Succeeded")) {
                throw new AssertionError(pod + " is " + phase + ": " + eventsOf(pod));
            }
        });
        String output = kubectl("logs", pod);
        kubectl("delete", "pod", pod);
        return output;
    }

    String eventsOf(String name) {
        return field(".items[*].message", "events", "--field-selector=involvedObject.name=" + name);
    }

    static String selector(String component) {
        return "--selector=app.kubernetes.io/component=" + component;
    }

    String secret(String name, String entry) {
        return new String(Base64.getDecoder().decode(field(".data." + entry, WEFT, "secret", name)), UTF_8);
    }

    /// Puts a new key into a Secret, and returns it.
    String renewKey(String secret) {
        String key = ConfiguredKey.generate().reveal();
        command(WEFT, "apply", "--filename=-")
                .input("{apiVersion: v1, kind: Secret, metadata: {name: %s}, stringData: {psk: '%s'}}"
                        .formatted(secret, key))
                .output();
        return key;
    }

    /// Waits until each of Weft's workloads has all its pods, and they are ready and of its newest template.
    void awaitWeft() {
        for (String workload : names(WEFT, "deployments,statefulsets,daemonsets")) {
            if (!workload.endsWith("holder")) {
                kubectl(WEFT, "rollout", "status", TIMEOUT, workload);
            }
        }
        eventually(() -> assertThat(field(".status.numberReady", WEFT, "daemonset/weft-holder"))
                .isEqualTo(field(".status.desiredNumberScheduled", WEFT, "daemonset/weft-holder")));
    }

    /// The commands of docs/upgrade.md.
    void upgrade(Object... helmOptions) {
        kubectl("apply", "--server-side", "--force-conflicts", "--filename", Checkout.path("charts/weft/crds"));
        helm("upgrade", "weft", Checkout.path("charts/weft"), "--reset-then-reuse-values", helmOptions)
                .output();
    }

    String exec(String pod, Object... command) {
        return kubectl("exec", pod, "--", command);
    }

    /// The `weft` command in a pod of a workload such as `deployment/weft-operator`.
    Command weft(String workload, Object... arguments) {
        return command(WEFT, "exec", "--stdin", workload, "--", "weft", arguments);
    }

    static JsonNode json(String text) {
        try {
            return new ObjectMapper().readTree(text);
        } catch (JsonProcessingException e) {
            throw new UncheckedIOException(e);
        }
    }

    static void eventually(ThrowingRunnable assertion) {
        Awaitility.await()
                .atMost(PATIENCE)
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofSeconds(1))
                .untilAsserted(assertion);
    }
}
