package io.weft.nvme.discovery;

import static io.weft.nvme.tcp.Kickstart.RECORD_BYTES;

import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.Fields;
import java.util.List;
import java.util.stream.IntStream;

/// The data of KDReq: the addresses at which a DDC wants to be read (TP 8010, Figure NEW.B).
public final class KickstartRecords {
    private static final int TRTYPE = 0;
    private static final int ADRFAM = 1;
    private static final int TRSVCID = 2;
    private static final int TRADDR = 34;

    private KickstartRecords() {}

    public static byte[] encode(List<TransportAddress> addresses) {
        var out = Fields.allocate(addresses.size() * RECORD_BYTES);
        int at = 0;
        for (TransportAddress address : addresses) {
            out.u8(at + TRTYPE, address.type())
                    .u8(at + ADRFAM, address.family())
                    .blankPadded(at + TRSVCID, TransportAddress.SERVICE_BYTES, address.service())
                    .blankPadded(at + TRADDR, TransportAddress.ADDRESS_BYTES, address.address());
            at += RECORD_BYTES;
        }
        return out.array();
    }

    /// Text that is not ASCII comes out with question marks, so that it is refused for the field that it is in.
    public static List<TransportAddress> decode(byte[] data) {
        if (data.length % RECORD_BYTES != 0) {
            throw new BadInputException(data.length + " bytes are not a whole number of kickstart records");
        }
        Fields in = Fields.wrap(data, 0, "kickstart records");
        return IntStream.iterate(0, at -> at < data.length, at -> at + RECORD_BYTES)
                .mapToObj(at -> new TransportAddress(
                        in.u8(at + TRTYPE),
                        in.u8(at + ADRFAM),
                        text(in, at + TRADDR, TransportAddress.ADDRESS_BYTES),
                        text(in, at + TRSVCID, TransportAddress.SERVICE_BYTES)))
                .toList();
    }

    private static String text(Fields in, int offset, int length) {
        return Ascii.coerce(in.text(offset, length), length);
    }
}
