package io.weft.csi.controller;

import io.grpc.Status;
import io.weft.csi.provision.Entry;
import io.weft.csi.rpc.Calls;
import io.weft.csi.v1.Csi.ListRequest;
import io.weft.nvme.BadInputException;
import java.util.List;

/// One answer to a list call. A token names the last entry that was sent, so that entries which come and go between
/// two calls shift no others.
record Page(List<Entry> entries, String nextToken) {
    private static final String AFTER = "v1:after:";

    /// Cuts the page that `request` asks for from `all`, which is in order of name.
    static Page of(List<Entry> all, ListRequest request) {
        String token = request.getStartingToken();
        if (!token.isEmpty() && !token.startsWith(AFTER)) {
            throw Calls.refusal(Status.ABORTED, "the starting token is not one of ours; list from the start");
        }
        int most = request.getMaxEntries();
        if (most < 0) {
            throw new BadInputException("a page cannot have " + most + " entries");
        }
        List<Entry> rest = all.stream()
                .filter(entry -> (AFTER + entry.name()).compareTo(token) > 0)
                .toList();
        return most == 0 || rest.size() <= most
                ? new Page(rest, "")
                : new Page(rest.subList(0, most), AFTER + rest.get(most - 1).name());
    }
}
