package io.weft.e2e.fuzz;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.StatusException;
import java.util.Optional;

/// What every parser owes to any input: to accept it, or to refuse it with one of the two exceptions made for that.
public final class Parsers {
    /// One step that may refuse its input.
    public interface Step<I, O> {
        O apply(I input) throws StatusException;
    }

    private Parsers() {}

    /// Parses, and lets any failure other than a refusal escape to the fuzzer.
    public static <I, T> Optional<T> attempt(I input, Step<I, T> parser) {
        try {
            return Optional.of(parser.apply(input));
        } catch (BadInputException | StatusException _) {
            return Optional.empty();
        }
    }

    /// The same, and what was accepted must survive being written and read again.
    public static <I, T> Optional<T> roundTrip(I input, Step<I, T> parser, Step<T, I> writer) {
        Optional<T> parsed = attempt(input, parser);
        try {
            if (parsed.isPresent() && !parser.apply(writer.apply(parsed.get())).equals(parsed.get())) {
                throw new AssertionError(parsed.get() + " changed when it was written and read again");
            }
        } catch (StatusException e) {
            throw new AssertionError(parsed.get() + " was refused when it was written and read again", e);
        }
        return parsed;
    }
}
