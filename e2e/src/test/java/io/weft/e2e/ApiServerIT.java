package io.weft.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Checks the API server without Weft.
@NeedsGoTools
class ApiServerIT {
    @Test
    void storesObjectsAndEnforcesRbac(@TempDir Path directory) throws IOException {
        try (ApiServer api = ApiServer.start(directory)) {
            api.kubectl("create", "configmap", "note", "--from-literal=text=hello")
                    .output();

            assertThat(api.kubectl("get", "configmap", "note", "-o", "jsonpath={.data.text}")
                            .output())
                    .isEqualTo("hello");
            assertThat(api.kubectl("get", "configmap", "note", "--as=stranger")
                            .run()
                            .err())
                    .contains("Forbidden");
        }
    }
}
