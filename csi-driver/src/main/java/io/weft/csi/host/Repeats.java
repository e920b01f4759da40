package io.weft.csi.host;

import io.weft.csi.rpc.Calls;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;

/// Logs a failure that a loop meets on every round only when it is news.
final class Repeats {
    private final Logger log;
    private final Map<Object, String> last = new ConcurrentHashMap<>();

    Repeats(Logger log) {
        this.log = log;
    }

    void warn(Object topic, String what, Exception failure) {
        String why = Calls.describe(failure);
        if (!why.equals(last.put(topic, why))) {
            log.warn("{}: {}", what, why);
        }
    }

    void over(Object topic) {
        last.remove(topic);
    }
}
