package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/// Walks over structures that follow one another, and never reads past the bytes that a peer really sent.
final class Cursor {
    private final byte[] bytes;
    private int position;

    Cursor(byte[] bytes) {
        this.bytes = bytes;
    }

    Fields next(int length, String structure) {
        if (length > bytes.length - position) {
            throw new BadInputException(structure + " at byte " + position + " is cut short");
        }
        position += length;
        return Fields.wrap(Arrays.copyOfRange(bytes, position - length, position), length, structure);
    }

    /// Steps over `expected` if those are the next bytes, and says whether they were.
    boolean skip(byte[] expected) {
        int end = position + expected.length;
        boolean found = end <= bytes.length && Arrays.equals(bytes, position, end, expected, 0, expected.length);
        position = found ? end : position;
        return found;
    }

    Fields peek(int length, String structure) {
        Fields fields = next(length, structure);
        position -= length;
        return fields;
    }

    <T> List<T> repeat(int count, Function<Cursor, T> reader) {
        var items = new ArrayList<T>();
        for (int i = 0; i < count; i++) {
            items.add(reader.apply(this));
        }
        return items;
    }

    /// Transfers are in dwords, so up to three bytes of padding may follow the last structure.
    void requireEnd(String structure) {
        if (bytes.length - position >= Integer.BYTES) {
            throw new BadInputException((bytes.length - position) + " bytes follow the end of " + structure);
        }
    }
}
