package io.weft.cli.internal;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Instant;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import org.slf4j.ILoggerFactory;
import org.slf4j.Logger;
import org.slf4j.Marker;
import org.slf4j.event.Level;
import org.slf4j.helpers.MessageFormatter;
import org.slf4j.simple.SimpleLogger;
import org.slf4j.simple.SimpleLoggerFactory;
import org.slf4j.simple.SimpleServiceProvider;

/// The usual loggers with their usual levels, writing one JSON object on each line.
public final class JsonLogs extends SimpleServiceProvider {
    private final ILoggerFactory loggers = new SimpleLoggerFactory() {
        @Override
        protected Logger createLogger(String name) {
            return new JsonLogger(name);
        }
    };

    @Override
    public ILoggerFactory getLoggerFactory() {
        return loggers;
    }

    private static final class JsonLogger extends SimpleLogger {
        JsonLogger(String name) {
            super(name);
        }

        @Override
        protected void handleNormalizedLoggingCall(
                Level level,
                @Nullable Marker marker,
                String pattern,
                Object @Nullable [] arguments,
                @Nullable Throwable failure) {
            var line = new StringBuilder("{\"time\":\"").append(Instant.now()).append('"');
            add(line, "level", level.name().toLowerCase(Locale.ROOT));
            add(line, "logger", name);
            add(line, "message", String.valueOf(MessageFormatter.basicArrayFormat(pattern, arguments)));
            if (failure != null) {
                var trace = new StringWriter();
                failure.printStackTrace(new PrintWriter(trace));
                add(line, "exception", trace.toString());
            }
            System.err.println(line.append('}'));
        }

        private static void add(StringBuilder line, String field, String text) {
            line.append(",\"").append(field).append("\":\"");
            JsonStringEncoder.getInstance().quoteAsString(text, line);
            line.append('"');
        }
    }
}
