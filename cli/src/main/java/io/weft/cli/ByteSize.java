package io.weft.cli;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.math.BigDecimal;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// A size on the command line, such as `4k`, `1.5G` or `10GiB`. Every unit is a power of 1024, as in fio and
/// truncate.
record ByteSize(long bytes) {
    private static final Pattern TEXT =
            Pattern.compile("([0-9]{1,19}(?:\\.[0-9]{1,9})?) ?(?:([kmgtp])i?)?b?", Pattern.CASE_INSENSITIVE);
    private static final String UNITS = "kmgtp";

    static ByteSize parse(String text) {
        Matcher parts = TEXT.matcher(text.strip());
        if (parts.matches()) {
            String unit = parts.group(2);
            int power = unit == null ? 0 : UNITS.indexOf(unit.toLowerCase(Locale.ROOT)) + 1;
            BigDecimal bytes = new BigDecimal(parts.group(1)).multiply(BigDecimal.valueOf(1L << (10 * power)));
            if (bytes.compareTo(BigDecimal.ONE) >= 0 && bytes.toBigInteger().bitLength() < Long.SIZE - 1) {
                return new ByteSize(bytes.longValue());
            }
        }
        throw new BadInputException(
                Printable.quote(text) + " is not a size: write a positive number with k, M, G or T, such as 10G");
    }

    /// For a size that must be small.
    int atMost(int limit, String what) {
        if (bytes > limit) {
            throw new BadInputException(what + " is at most " + limit + " bytes, not " + bytes);
        }
        return (int) bytes;
    }
}
