package io.weft.doctor.internal;

import static java.util.stream.Collectors.joining;

import io.weft.doctor.Finding;
import io.weft.doctor.Finding.Result;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.List;

/// The pieces that findings are made of.
final class Words {
    private static final List<String> UNITS = List.of("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB");
    private static final int MAX_LISTED = 8;

    private Words() {}

    static Finding ok(String subject, String detail) {
        return new Finding(Result.OK, subject, detail);
    }

    static Finding warning(String subject, String detail) {
        return new Finding(Result.WARNING, subject, detail);
    }

    static Finding failure(String subject, String detail) {
        return new Finding(Result.FAILURE, subject, detail);
    }

    static String size(long bytes) {
        int power = (Long.SIZE - 1 - Long.numberOfLeadingZeros(bytes | 1)) / 10;
        return ratio(bytes, 1L << (10 * power)) + " " + UNITS.get(power);
    }

    static String seconds(long millis) {
        return ratio(millis, 1000) + " s";
    }

    private static String ratio(long amount, long unit) {
        return BigDecimal.valueOf(amount)
                .divide(BigDecimal.valueOf(unit), 1, RoundingMode.HALF_UP)
                .stripTrailingZeros()
                .toPlainString();
    }

    static String count(int number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }

    static String list(List<?> items) {
        String more = items.size() > MAX_LISTED ? " and " + (items.size() - MAX_LISTED) + " more" : "";
        return items.stream().limit(MAX_LISTED).map(String::valueOf).collect(joining(", ")) + more;
    }
}
