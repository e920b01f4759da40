package io.weft.fabric.cdc;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/// What `weft zones` and a running CDC say over the Unix socket in the state directory: one request and one answer a
/// connection. Zoning structures and entries travel in their wire formats.
final class AdminProtocol {
    static final int VERSION = 1;

    static final String SNAPSHOT = "snapshot";
    static final String HISTORY = "history";
    static final String CONFIGURE = "configure";
    static final String ACTIVATE = "activate";
    static final String DEACTIVATE = "deactivate";
    static final String FORGET = "forget";

    static final int DONE = 0;
    static final int BAD_INPUT = 1;
    static final int FAILED = 2;

    /// A little under what `sun_path` holds.
    private static final int MAX_PATH_BYTES = 100;

    interface Writer<T> {
        void write(DataOutputStream out, T item) throws IOException;
    }

    interface Reader<T> {
        T read(DataInputStream in) throws IOException;
    }

    interface SocketUse<T> {
        T at(UnixDomainSocketAddress address) throws IOException;
    }

    private AdminProtocol() {}

    /// The socket has a directory of its own, whose mode keeps other users out from before it is bound.
    static Path socketIn(Path stateDirectory) {
        return stateDirectory.toAbsolutePath().resolve("admin").resolve("socket");
    }

    /// Binds or connects. A path too long for a socket address is reached through a link that lasts for the call.
    static <T> T use(Path socket, SocketUse<T> use) throws IOException {
        if (socket.toString().getBytes(UTF_8).length <= MAX_PATH_BYTES) {
            return use.at(UnixDomainSocketAddress.of(socket));
        }
        Path directory = Files.createTempDirectory("weft");
        Path link = directory.resolve("link");
        try {
            Files.createSymbolicLink(link, socket.getParent());
            return use.at(UnixDomainSocketAddress.of(link.resolve(socket.getFileName())));
        } finally {
            Files.deleteIfExists(link);
            Files.delete(directory);
        }
    }

    static DataInputStream input(SocketChannel channel) {
        return new DataInputStream(new BufferedInputStream(Channels.newInputStream(channel)));
    }

    static DataOutputStream output(SocketChannel channel) {
        return new DataOutputStream(new BufferedOutputStream(Channels.newOutputStream(channel)));
    }

    static void writeSnapshot(DataOutputStream stream, Snapshot snapshot) throws IOException {
        stream.writeUTF(snapshot.cdc().value());
        stream.writeBoolean(snapshot.zoning());
        writeList(stream, snapshot.active(), (out, active) -> {
            out.writeInt(active.key());
            out.writeLong(active.generation());
            writeBytes(out, active.group().encode());
        });
        writeConfig(stream, snapshot.config());
        writeList(stream, snapshot.records(), AdminProtocol::writeRegistration);
        writeList(stream, snapshot.connections(), (out, peer) -> {
            out.writeUTF(peer.nqn().value());
            writeBytes(out, peer.from().getAddress().getAddress());
            out.writeShort(peer.from().getPort());
        });
    }

    static Snapshot readSnapshot(DataInputStream stream) throws IOException {
        return new Snapshot(
                new Nqn(stream.readUTF()),
                stream.readBoolean(),
                readList(stream, in -> new ActiveGroup(in.readInt(), in.readLong(), ZoneGroup.decode(readBytes(in)))),
                readConfig(stream),
                readList(stream, AdminProtocol::readRegistration),
                readList(
                        stream,
                        in -> new Snapshot.Peer(
                                new Nqn(in.readUTF()),
                                new InetSocketAddress(
                                        InetAddress.getByAddress(readBytes(in)), in.readUnsignedShort()))));
    }

    private static void writeRegistration(DataOutputStream out, Registration record) throws IOException {
        out.writeLong(record.id());
        out.writeUTF(record.owner());
        out.writeUTF(record.entity().type().name());
        out.writeUTF(record.entity().id().value());
        out.writeUTF(record.entity().name());
        out.writeUTF(record.entity().version());
        out.writeBoolean(record.portLocal());
        writeBytes(out, record.entry().encode());
    }

    private static Registration readRegistration(DataInputStream in) throws IOException {
        return new Registration(
                in.readLong(),
                in.readUTF(),
                new Entity(readEntityType(in), new Nqn(in.readUTF()), in.readUTF(), in.readUTF()),
                in.readBoolean(),
                DiscoveryEntry.decode(readBytes(in)));
    }

    private static Entity.Type readEntityType(DataInputStream in) throws IOException {
        String name = in.readUTF();
        return Arrays.stream(Entity.Type.values())
                .filter(type -> type.name().equals(name))
                .findAny()
                .orElseThrow(() -> new IOException("the CDC names an unknown type of entity"));
    }

    static void writeConfig(DataOutputStream stream, ZoneConfig config) throws IOException {
        writeList(stream, config.aliases(), (out, alias) -> writeBytes(out, alias.encode()));
        writeList(stream, config.groups(), (out, group) -> writeBytes(out, group.encode()));
    }

    static ZoneConfig readConfig(DataInputStream stream) throws IOException {
        return new ZoneConfig(
                readList(stream, in -> ZoneAlias.decode(readBytes(in))),
                readList(stream, in -> ZoneGroup.decode(readBytes(in))));
    }

    static void writeId(DataOutputStream out, ZoneGroupId id) throws IOException {
        out.writeUTF(id.originator().value());
        out.writeUTF(id.name());
    }

    static ZoneGroupId readId(DataInputStream in) throws IOException {
        return new ZoneGroupId(new Nqn(in.readUTF()), in.readUTF());
    }

    static void writeHistory(DataOutputStream stream, List<AuditRecord> history) throws IOException {
        writeList(stream, history, (out, record) -> {
            out.writeLong(record.at().toEpochMilli());
            out.writeUTF(record.who());
            out.writeUTF(record.what());
        });
    }

    static List<AuditRecord> readHistory(DataInputStream stream) throws IOException {
        return readList(stream, in -> new AuditRecord(Instant.ofEpochMilli(in.readLong()), in.readUTF(), in.readUTF()));
    }

    private static <T> void writeList(DataOutputStream out, List<T> items, Writer<T> writer) throws IOException {
        out.writeInt(items.size());
        for (T item : items) {
            writer.write(out, item);
        }
    }

    private static <T> List<T> readList(DataInputStream in, Reader<T> reader) throws IOException {
        var items = new ArrayList<T>();
        for (int left = in.readInt(); left > 0; left--) {
            items.add(reader.read(in));
        }
        return items;
    }

    private static void writeBytes(DataOutputStream out, byte[] bytes) throws IOException {
        out.writeInt(bytes.length);
        out.write(bytes);
    }

    private static byte[] readBytes(DataInputStream in) throws IOException {
        int length = in.readInt();
        if (length < 0 || length > ZoneGroup.MAX_BYTES) {
            throw new IOException("a structure on the CDC's administration socket claims " + length + " bytes");
        }
        byte[] bytes = new byte[length];
        in.readFully(bytes);
        return bytes;
    }
}
