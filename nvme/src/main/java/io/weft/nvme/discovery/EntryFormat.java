package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.ArrayList;
import java.util.List;

/// The two layouts of a [DiscoveryEntry] (TP 8010, Figures 264, NEW.3, NEW.6 and NEW.11).
public enum EntryFormat {
    BASIC,
    EXTENDED;

    static final int BASIC_BYTES = 1024;

    /// Bounds what one registration can make a controller keep, and lets [#guess] tell the layouts apart.
    static final int MAX_BYTES = 4096;

    private static final int TRTYPE = 0;
    private static final int ADRFAM = 1;
    private static final int SUBTYPE = 2;
    private static final int TREQ = 3;
    private static final int PORTID = 4;
    private static final int CNTLID = 6;
    private static final int ASQSZ = 8;
    private static final int EFLAGS = 10;
    private static final int TRSVCID = 32;
    private static final int NQN = 256;
    private static final int TRADDR = 512;
    private static final int TSAS = 768;
    private static final int TEL = 1024;
    private static final int NUMEXAT = 1028;
    private static final int ATTRIBUTES = 1032;

    /// The layout of an entry in a log that may mix both, which nothing on the wire states. Where an extended entry
    /// has its length, a basic one is followed by the next entry's SUBTYPE, which is never zero and so reads as
    /// 64 KiB or more.
    static EntryFormat guess(Fields in, int at, int end) {
        return end - at >= ATTRIBUTES && in.u32(at + TEL) >= ATTRIBUTES && in.u32(at + TEL) <= 0xffff
                ? EXTENDED
                : BASIC;
    }

    static int extendedLength(List<Attribute> attributes) {
        int length = ATTRIBUTES;
        for (Attribute attribute : attributes) {
            length += attribute.length();
        }
        return length;
    }

    int length(DiscoveryEntry entry) {
        return this == BASIC ? BASIC_BYTES : extendedLength(entry.attributes());
    }

    /// The length of the entry that starts at `at`, which must end by `end`.
    int length(Fields in, int at, int end) {
        int least = this == BASIC ? BASIC_BYTES : ATTRIBUTES;
        if (end - at < least) {
            throw new BadInputException("a discovery entry has " + (end - at) + " bytes and needs " + least);
        }
        long length = this == BASIC ? BASIC_BYTES : in.u32(at + TEL);
        if (length < least || length > end - at) {
            throw new BadInputException(
                    "a discovery entry claims %d bytes where %d to %d are possible".formatted(length, least, end - at));
        }
        return (int) length;
    }

    void write(DiscoveryEntry entry, Fields out, int at) {
        TransportAddress address = entry.address();
        out.u8(at + TRTYPE, address.type())
                .u8(at + ADRFAM, address.family())
                .u8(at + SUBTYPE, entry.subsystemType())
                .u8(at + TREQ, entry.requirements())
                .u16(at + PORTID, entry.portId())
                .u16(at + CNTLID, entry.controllerId())
                .u16(at + ASQSZ, entry.adminQueueSize())
                .u16(at + EFLAGS, entry.flags())
                .nqn(at + NQN, entry.nqn())
                .bytes(at + TSAS, entry.addressSubtype().toArray());
        // An absent service or address is all zeros, not all blanks.
        if (!address.service().isEmpty()) {
            out.blankPadded(at + TRSVCID, TransportAddress.SERVICE_BYTES, address.service());
        }
        if (!address.address().isEmpty()) {
            out.blankPadded(at + TRADDR, TransportAddress.ADDRESS_BYTES, address.address());
        }
        if (this == EXTENDED) {
            out.u32(at + TEL, length(entry))
                    .u16(at + NUMEXAT, entry.attributes().size());
            int next = at + ATTRIBUTES;
            for (Attribute attribute : entry.attributes()) {
                attribute.write(out, next);
                next += attribute.length();
            }
        }
    }

    DiscoveryEntry read(Fields in, int at, int end) {
        int entryEnd = at + length(in, at, end);
        var attributes = new ArrayList<Attribute>();
        int next = at + ATTRIBUTES;
        for (int left = this == BASIC ? 0 : in.u16(at + NUMEXAT); left > 0; left--) {
            attributes.add(Attribute.read(in, next, entryEnd));
            next += attributes.getLast().length();
        }
        return new DiscoveryEntry(
                in.nqn(at + NQN),
                new TransportAddress(
                        in.u8(at + TRTYPE),
                        in.u8(at + ADRFAM),
                        in.text(at + TRADDR, TransportAddress.ADDRESS_BYTES),
                        in.text(at + TRSVCID, TransportAddress.SERVICE_BYTES)),
                Octets.of(in.bytes(at + TSAS, DiscoveryEntry.TSAS_BYTES)),
                in.u8(at + SUBTYPE),
                in.u8(at + TREQ),
                in.u16(at + PORTID),
                in.u16(at + CNTLID),
                in.u16(at + ASQSZ),
                in.u16(at + EFLAGS),
                attributes);
    }
}
