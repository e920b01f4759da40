package io.weft.operator.plan;

import static io.weft.nvme.text.Printable.quote;

import io.netty.util.NetUtil;
import io.weft.crds.DiscoveryController;
import io.weft.crds.Member;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.nvme.Nqn;
import io.weft.nvme.zoning.IpFamily;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember.Entity;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// Turns the members of Zones into the members that a CDC understands. One that names something missing is left out
/// and reported; the others stand, so that a typing error in one line cuts no one else off.
final class ZoneResolver {
    private final Roster roster;
    private final Map<String, NvmeSubsystem> subsystemsByName = new TreeMap<>();
    private final Map<Nqn, NvmeSubsystem> subsystemsByNqn = new HashMap<>();
    private final Map<String, ZoneAlias> aliases = new HashMap<>();
    private final Problems problems;

    ZoneResolver(Roster roster, List<NvmeSubsystem> subsystems, List<ZoneAlias> aliases, Problems problems) {
        this.roster = roster;
        this.problems = problems;
        for (NvmeSubsystem subsystem : subsystems) {
            subsystemsByName.put(subsystem.name(), subsystem);
            subsystemsByNqn.put(subsystem.nqn(), subsystem);
        }
        aliases.forEach(alias -> this.aliases.put(alias.name(), alias));
    }

    ResolvedZone resolve(Zone zone) {
        return new ResolvedZone(
                new Side(zone, Role.HOST).resolve(zone.getSpec().hosts()),
                new Side(zone, Role.SUBSYSTEM).resolve(zone.getSpec().subsystems()));
    }

    /// The NvmeSubsystems under `controller` of which the zone shows at least one port.
    List<NvmeSubsystem> subsystemsIn(
            ResolvedZone zone, DiscoveryController controller, Function<NvmeSubsystem, List<Port>> ports) {
        var shown = new ArrayList<NvmeSubsystem>();
        for (Entity member : zone.subsystems()) {
            boolean whole = member.address() == null && member.portId() == null;
            (member.nqn() == null
                            ? subsystemsByName.values().stream()
                            : Stream.ofNullable(subsystemsByNqn.get(member.nqn())))
                    .filter(subsystem ->
                            controller.name().equals(subsystem.getSpec().discoveryController()))
                    .filter(subsystem ->
                            whole || ports.apply(subsystem).stream().anyMatch(port -> selects(member, port)))
                    .forEach(shown::add);
        }
        return shown;
    }

    private static boolean selects(Entity member, Port port) {
        InetAddress address = NetUtil.createInetAddressFromIpAddressString(port.address());
        // An RDMA port may be RoCE, over UDP, or iWARP, over TCP.
        return (member.protocol() != IpProtocol.UDP || port.transport() == Port.Fabric.RDMA)
                && agrees(member.address(), address)
                && agrees(member.family(), IpFamily.of(address))
                && agrees(member.service(), port.port())
                && agrees(member.portId(), port.portId());
    }

    private static boolean agrees(@Nullable Object wanted, Object actual) {
        return wanted == null || wanted.equals(actual);
    }

    /// The hosts or the subsystems of one zone.
    private final class Side {
        private final Zone zone;
        private final Role role;
        private final Set<Entity> entities = new LinkedHashSet<>();

        Side(Zone zone, Role role) {
            this.zone = zone;
            this.role = role;
        }

        List<Entity> resolve(List<Member> members) {
            for (int i = 0; i < members.size(); i++) {
                add(members.get(i), (role == Role.HOST ? "spec.hosts[" : "spec.subsystems[") + i + "]");
            }
            return List.copyOf(entities);
        }

        private void add(Member member, String field) {
            if (member.alias() != null) {
                addAlias(member.alias(), field);
            } else if (member.nodeSelector() != null) {
                roster.matching(member.nodeSelector()).forEach(nqn -> entities.add(entity(member, nqn)));
            } else if (member.name() != null) {
                Optional<Nqn> nqn = role == Role.HOST ? node(member.name(), field) : subsystem(member.name(), field);
                nqn.ifPresent(found -> entities.add(entity(member, found)));
            } else {
                entities.add(entity(member, member.nqn() == null ? null : new Nqn(member.nqn())));
            }
        }

        private void addAlias(String name, String field) {
            ZoneAlias alias = aliases.get(name);
            if (alias == null) {
                problems.add(
                        zone,
                        "AliasNotFound",
                        field + ": there is no ZoneAlias " + quote(name) + "; create it or correct the name");
                return;
            }
            List<Member> members = role == Role.HOST
                    ? alias.getSpec().hosts()
                    : alias.getSpec().subsystems();
            members.forEach(member -> add(member, field + ", through ZoneAlias " + quote(name)));
        }

        private Optional<Nqn> node(String name, String field) {
            Optional<Nqn> nqn = roster.named(name);
            if (nqn.isEmpty()) {
                problems.add(
                        zone,
                        "HostNotFound",
                        field + ": there is no NvmeHost " + quote(name)
                                + "; check that the node exists and runs Weft's node plugin");
            }
            return nqn;
        }

        private Optional<Nqn> subsystem(String name, String field) {
            NvmeSubsystem subsystem = subsystemsByName.get(name);
            String controller = zone.getSpec().discoveryController();
            if (subsystem == null) {
                problems.add(
                        zone,
                        "SubsystemNotFound",
                        field + ": there is no NvmeSubsystem " + quote(name) + "; create it or correct the name");
            } else if (!controller.equals(subsystem.getSpec().discoveryController())) {
                problems.add(
                        zone,
                        "OtherController",
                        field + ": NvmeSubsystem " + quote(name) + " is not under " + quote(controller)
                                + "; set its spec.discoveryController");
            } else {
                return Optional.of(subsystem.nqn());
            }
            return Optional.empty();
        }

        private Entity entity(Member member, @Nullable Nqn nqn) {
            InetAddress address =
                    member.address() == null ? null : NetUtil.createInetAddressFromIpAddressString(member.address());
            IpFamily family = member.addressFamily() == null
                    ? null
                    : IpFamily.valueOf(member.addressFamily().name());
            IpProtocol protocol = member.protocol() == Member.Protocol.UDP ? IpProtocol.UDP : IpProtocol.TCP;
            return new Entity(
                    role,
                    nqn,
                    address,
                    family,
                    address == null && family == null ? null : protocol,
                    member.port(),
                    member.portId());
        }
    }
}
