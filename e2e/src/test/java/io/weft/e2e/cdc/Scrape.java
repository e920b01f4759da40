package io.weft.e2e.cdc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Running;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// Reads the metrics of a server that was started with [#FLAG].
final class Scrape {
    static final String FLAG = "--metrics-listen=127.0.0.1:0";

    private static final Pattern ADDRESS = Pattern.compile("serving metrics on (\\S+)");

    private Scrape() {}

    /// @param series a name with its labels, as the exposition format has them
    static long value(Running server, String series) throws IOException {
        Matcher address = ADDRESS.matcher(server.err());
        assertThat(address.find()).as("%s", server).isTrue();
        try (InputStream in =
                URI.create("http://" + address.group(1) + "/metrics").toURL().openStream()) {
            return new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> line.startsWith(series + " "))
                    .mapToLong(line -> (long) Double.parseDouble(line.substring(series.length())))
                    .findAny()
                    .orElseThrow(() -> new AssertionError("there is no metric " + series));
        }
    }
}
