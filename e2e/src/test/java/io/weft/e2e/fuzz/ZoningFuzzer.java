package io.weft.e2e.fuzz;

import static io.weft.e2e.fuzz.Parsers.attempt;
import static io.weft.e2e.fuzz.Parsers.roundTrip;

import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Command;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningReceive;
import io.weft.nvme.zoning.ZoningSend;
import io.weft.nvme.zoning.ZoningTransfer;
import java.util.List;

/// ZoneGroups, ZoneAliases and the data of the three zoning commands.
public final class ZoningFuzzer {
    private ZoningFuzzer() {}

    static List<byte[]> seeds() {
        var id = new ZoneGroupId(new Nqn("nqn.manager"), "group");
        List<ZoneMember> members =
                List.of(ZoneMember.host(new Nqn("nqn.host")), ZoneMember.subsystem(new Nqn("nqn.array")));
        return List.of(
                new ZoneGroup(id, List.of(new Zone("zone", members))).encode(),
                new ZoneAlias("alias", members).encode(),
                new ZoningLookup(ZoningLookup.Operation.GET, id).encode(),
                new ZoningReceive(1, new byte[16]).encode(),
                ZoningSend.encode(new byte[16]));
    }

    public static void fuzzerTestOneInput(byte[] input) {
        roundTrip(input, ZoneGroup::decode, ZoneGroup::encode);
        roundTrip(input, ZoneAlias::decode, ZoneAlias::encode);
        roundTrip(input, ZoningLookup::decode, ZoningLookup::encode);
        attempt(input, ZoningReceive::decode);
        if (input.length >= Command.BYTES) {
            var command = new Command();
            System.arraycopy(input, input.length - Command.BYTES, command.bytes(), 0, Command.BYTES);
            attempt(input, data -> ZoningSend.decode(ZoningTransfer.parse(command), data));
        }
    }
}
