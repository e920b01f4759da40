package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/// A Discovery or Host Discovery log page at one generation (TP 8010, Figures 265 and NEW.7).
public record DiscoveryLog(LogKind kind, long generation, Set<LogOption> options, List<DiscoveryEntry> entries) {
    public static final int HEADER_BYTES = 1024;

    /// The longest log that Weft reads: about 65,000 entries.
    public static final int MAX_BYTES = 64 << 20;

    private static final int GENCTR = 0;
    private static final int NUMREC = 8;
    private static final int RECFMT = 16;
    private static final int FLAGS = 18;
    private static final int TOTAL_LENGTH = 20;

    public DiscoveryLog {
        options = Set.copyOf(kind.options(kind.bits(options)));
        entries = List.copyOf(entries);
    }

    /// What a reader learns from the first [#HEADER_BYTES].
    ///
    /// @param length of the whole log
    record Header(long generation, Set<LogOption> options, int count, int length) {
        static Header decode(LogKind kind, byte[] bytes) {
            Fields in = Fields.wrap(bytes, HEADER_BYTES, "a discovery log");
            if (in.u16(RECFMT) != 0) {
                throw new BadInputException("a discovery log has the unknown record format " + in.u16(RECFMT));
            }
            long count = in.u64(NUMREC);
            if (count < 0 || count >= MAX_BYTES / EntryFormat.BASIC_BYTES) {
                throw new BadInputException(
                        "a discovery log claims " + Long.toUnsignedString(count) + " entries, which is too many");
            }
            Set<LogOption> options = kind.options(in.u8(FLAGS));
            long least = HEADER_BYTES + count * EntryFormat.BASIC_BYTES;
            boolean stated = format(kind, options) == EntryFormat.EXTENDED && in.u32(TOTAL_LENGTH) != 0;
            long length = stated ? in.u32(TOTAL_LENGTH) : least;
            if (length < least || length > MAX_BYTES) {
                throw new BadInputException("a discovery log of " + count + " entries claims " + length + " bytes");
            }
            return new Header(in.u64(GENCTR), options, (int) count, (int) length);
        }
    }

    /// Reads a log.
    ///
    /// @throws BadInputException if the bytes are not a whole log
    public static DiscoveryLog decode(LogKind kind, byte[] bytes) {
        return decode(kind, bytes, fault -> {
            throw fault;
        });
    }

    /// The same, but that a malformed entry is left out and given to `skipped`, so long as its length makes sense.
    static DiscoveryLog decode(LogKind kind, byte[] bytes, Consumer<BadInputException> skipped) {
        Header header = Header.decode(kind, bytes);
        Fields in = Fields.wrap(bytes, header.length(), "a discovery log");
        boolean mixed = kind == LogKind.SUBSYSTEMS && header.options().contains(LogOption.EXTENDED);
        var entries = new ArrayList<DiscoveryEntry>(header.count());
        int at = HEADER_BYTES;
        for (int i = 0; i < header.count(); i++) {
            EntryFormat format = mixed ? EntryFormat.guess(in, at, header.length()) : format(kind, header.options());
            int length = format.length(in, at, header.length());
            try {
                entries.add(format.read(in, at, header.length()));
            } catch (BadInputException e) {
                skipped.accept(e);
            }
            at += length;
        }
        return new DiscoveryLog(kind, header.generation(), header.options(), entries);
    }

    public int length() {
        return offsetOf(entries.size() + 1);
    }

    /// The byte offset for an index offset: 0 is the header, 1 the first entry, and one past the last entry the end.
    public int offsetOf(int index) {
        if (index == 0) {
            return 0;
        }
        EntryFormat format = format(kind, options);
        int offset = HEADER_BYTES;
        for (DiscoveryEntry entry : entries.subList(0, index - 1)) {
            offset += format.length(entry);
        }
        return offset;
    }

    public byte[] encode() {
        return encode(0, length());
    }

    /// A part of the log, with zeros past its end. Only the entries in that part are encoded, because hosts read a
    /// log of megabytes a few kilobytes at a time.
    public byte[] encode(int offset, int length) {
        byte[] part = new byte[length];
        if (offset < HEADER_BYTES) {
            copyOverlap(header(), 0, part, offset);
        }
        EntryFormat format = format(kind, options);
        int at = HEADER_BYTES;
        for (int i = 0; i < entries.size() && at - offset < length; i++) {
            int entryLength = format.length(entries.get(i));
            if (at + entryLength > offset) {
                var out = Fields.allocate(entryLength);
                format.write(entries.get(i), out, 0);
                copyOverlap(out, at, part, offset);
            }
            at += entryLength;
        }
        return part;
    }

    private Fields header() {
        return Fields.allocate(HEADER_BYTES)
                .u64(GENCTR, generation)
                .u64(NUMREC, entries.size())
                .u8(FLAGS, kind.bits(options))
                .u32(TOTAL_LENGTH, length());
    }

    private static void copyOverlap(Fields piece, int pieceOffset, byte[] part, int partOffset) {
        int from = Math.max(partOffset - pieceOffset, 0);
        int to = Math.max(pieceOffset - partOffset, 0);
        System.arraycopy(piece.array(), from, part, to, Math.min(piece.array().length - from, part.length - to));
    }

    private static EntryFormat format(LogKind kind, Set<LogOption> options) {
        return kind == LogKind.HOSTS || options.contains(LogOption.EXTENDED) ? EntryFormat.EXTENDED : EntryFormat.BASIC;
    }
}
