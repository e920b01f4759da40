package io.weft.nvme.wire.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;

/// The admin commands that say which hosts see which namespace.
public final class HostAccess {
    /// Its data replaces the list of a namespace's hosts.
    public static final int SET_HOSTS = 0xc1;

    /// Returns a [Page] of the namespaces after the command's NSID.
    public static final int GET_HOSTS = 0xc2;

    /// Bit 0 of dword 10 says whether the lists are in force.
    public static final int RESTRICT = 0xc4;

    /// Enough for every node of the largest cluster, and half of what one command can carry.
    public static final int MAX_LIST_BYTES = 512 << 10;

    private HostAccess() {}

    public static Command setHosts(int nsid) {
        return Command.of(SET_HOSTS).namespaceId(nsid);
    }

    public static Command getHosts(int afterNsid) {
        return Command.of(GET_HOSTS).namespaceId(afterNsid);
    }

    public static Command restrict(boolean restricted) {
        return Command.of(RESTRICT).dword(10, restricted ? 1 : 0);
    }

    public static boolean restricts(Command restrict) {
        return (restrict.dword(10) & 1) != 0;
    }

    /// NQNs with a NUL between them, and from one to four at the end to fill a dword.
    public static byte[] list(Set<Nqn> hosts) {
        byte[] names = hosts.stream()
                .map(Nqn::value)
                .sorted()
                .collect(Collectors.joining("\0"))
                .getBytes(UTF_8);
        return Arrays.copyOf(names, (names.length + Integer.BYTES) & -Integer.BYTES);
    }

    public static Set<Nqn> parseList(byte[] list) {
        String names = new String(list, UTF_8);
        if (list.length > MAX_LIST_BYTES || !names.endsWith("\0") || !Arrays.equals(names.getBytes(UTF_8), list)) {
            throw new BadInputException("a list of hosts is UTF-8, ends with a NUL, and has at most 512 KiB");
        }
        return Arrays.stream(names.split("\0"))
                .filter(name -> !name.isEmpty())
                .map(Nqn::new)
                .collect(Collectors.toUnmodifiableSet());
    }

    public record Listing(int nsid, UUID uuid, Set<Nqn> hosts) {
        private static final int NSID = 0;
        private static final int LIST_BYTES = 4;
        private static final int UUID_FIELD = 8;
        private static final int LIST = 24;
    }

    /// What Get Hosts returns.
    ///
    /// @param manager whether the target names the host that asked as one. No other gets any listings.
    /// @param listings in the order of their NSIDs
    /// @param more whether others follow that did not fit
    public record Page(boolean restricted, boolean manager, List<Listing> listings, boolean more) {
        private static final int COUNT = 0;
        private static final int FLAGS = 4;
        private static final int LISTINGS = 8;
        private static final int RESTRICTED = 1;
        private static final int MANAGER = 2;
        private static final int MORE = 4;

        /// As many of `listings` as fit in `length` bytes.
        public static byte[] bytes(boolean restricted, boolean manager, List<Listing> listings, int length) {
            Fields page = Fields.allocate(Math.max(length, LISTINGS));
            int count = 0;
            int at = LISTINGS;
            for (Listing listing : listings) {
                byte[] list = list(listing.hosts);
                if (at + Listing.LIST + list.length > length) {
                    break;
                }
                page.u32(at + Listing.NSID, listing.nsid)
                        .u32(at + Listing.LIST_BYTES, list.length)
                        .uuid(at + Listing.UUID_FIELD, listing.uuid)
                        .bytes(at + Listing.LIST, list);
                at += Listing.LIST + list.length;
                count++;
            }
            return page.u32(COUNT, count)
                    .u8(
                            FLAGS,
                            (restricted ? RESTRICTED : 0)
                                    | (manager ? MANAGER : 0)
                                    | (count < listings.size() ? MORE : 0))
                    .array();
        }

        public static Page parse(byte[] bytes) {
            Fields page = Fields.wrap(bytes, LISTINGS, "a page of hosts");
            var listings = new ArrayList<Listing>();
            for (int at = LISTINGS; listings.size() < page.u32(COUNT); ) {
                int room = bytes.length - at - Listing.LIST;
                if (room < 0 || page.u32(at + Listing.LIST_BYTES) > room) {
                    throw new BadInputException("a page of hosts claims more than it holds");
                }
                byte[] list = page.bytes(at + Listing.LIST, (int) page.u32(at + Listing.LIST_BYTES));
                listings.add(new Listing(
                        (int) page.u32(at + Listing.NSID), page.uuid(at + Listing.UUID_FIELD), parseList(list)));
                at += Listing.LIST + list.length;
            }
            int flags = page.u8(FLAGS);
            return new Page((flags & RESTRICTED) != 0, (flags & MANAGER) != 0, listings, (flags & MORE) != 0);
        }
    }
}
