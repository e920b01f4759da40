package io.weft.csi.node;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.mount.internal.Programs;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;

/// An imitated engine, kernel and set of tools around one volume, which is a file. Any step can be made to fail.
///
/// Whatever would harm a real volume is noted in [#harm].
final class FakeMachine implements NodeEngine, Mounter, Programs {
    enum Fault {
        /// The step does nothing.
        FAILS,
        /// The step is taken, and reports a failure.
        LOSES_ITS_ANSWER,
        /// No further step is taken until [#mend], as when the plugin dies.
        CRASHES
    }

    private static final int SIZE = 2 << 20;
    private static final int SUPERBLOCK = 1024;
    private static final int MAGIC_AT = 0x38;
    private static final short MAGIC = (short) 0xef53;

    final List<String> steps = new ArrayList<>();
    final List<String> harm = new ArrayList<>();
    final List<Mount> mounts = new ArrayList<>();
    final Map<String, Volume> devices = new LinkedHashMap<>();

    final FakeCryptsetup crypt;
    Optional<String> obstacleToEncryption = Optional.empty();
    List<String> lastOptions;
    boolean hasFiles;
    boolean needsReplay;
    boolean deniesOnlineGrowth;
    boolean reserves = true;
    boolean knowsLimits = true;
    boolean frozen;
    boolean stopped;

    /// Another mount namespace has a copy of the mount on this folder, for as long as the folder exists.
    Path copiedAt;

    /// Something has the filesystem open that nothing here can take from it.
    boolean held;

    final Path disk;
    private boolean secret;
    private Path liveDevice;
    private int attaches;
    private int failingStep = -1;
    private Fault fault;

    FakeMachine(Path folder) throws IOException {
        disk = folder.resolve("disk");
        try (var file = new RandomAccessFile(disk.toFile(), "rw")) {
            file.setLength(SIZE);
        }
        crypt = new FakeCryptsetup(disk, device -> liveOn(device).isPresent());
    }

    /// Makes room for a header. From now on, it is harm to use the disk in the clear.
    void keepSecret() throws IOException {
        secret = true;
        try (var file = new RandomAccessFile(disk.toFile(), "rw")) {
            file.setLength(Cryptsetup.HEADER_BYTES + SIZE);
        }
    }

    private void use(Path device) throws IOException {
        forbid(secret && Files.isSameFile(device, disk), "the volume was used in the clear");
    }

    /// The path by which filesystems and pods are to use a device.
    Path clearSide(Volume device) {
        return crypt.mappings.values().stream()
                .filter(mapped -> mapped.below().equals(Devices.path(device)))
                .map(FakeCryptsetup.Mapped::device)
                .findAny()
                .orElse(Devices.path(device));
    }

    /// Counts steps from here, and has one go wrong.
    void fail(int step, Fault how) {
        steps.clear();
        failingStep = step;
        fault = how;
    }

    void mend() {
        failingStep = -1;
    }

    private interface Effect<T> {
        T take() throws IOException;
    }

    private <T, E extends Exception> T step(String name, Supplier<E> failure, Effect<T> effect) throws E, IOException {
        int index = steps.size();
        steps.add(name);
        boolean fails = failingStep >= 0 && (fault == Fault.CRASHES ? index >= failingStep : index == failingStep);
        if (fails && fault != Fault.LOSES_ITS_ANSWER) {
            throw failure.get();
        }
        T result = effect.take();
        if (fails) {
            throw failure.get();
        }
        return result;
    }

    private <T> T local(String name, Effect<T> effect) throws IOException {
        return step(name, () -> new IOException(name + " went wrong"), effect);
    }

    private <T> T remote(String name, Effect<T> effect) {
        try {
            return step(
                    name,
                    () -> Status.UNAVAILABLE
                            .withDescription(name + " went wrong")
                            .asRuntimeException(),
                    effect);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void forbid(boolean harmful, String what) {
        if (harmful) {
            harm.add(what);
        }
    }

    @Override
    public Volume attach(VolumeHandle handle, AttachRequest.Builder request) {
        return remote("attach", () -> {
            if (!devices.containsKey(request.getVolumeId())) {
                Fencing fencing = reserves ? Fencing.FENCING_HELD : Fencing.FENCING_UNSUPPORTED;
                Path node = Files.createSymbolicLink(disk.resolveSibling("loop" + attaches++), disk);
                devices.put(
                        request.getVolumeId(),
                        Volume.newBuilder()
                                .setVolumeId(request.getVolumeId())
                                .setDevicePath(node.toString())
                                .setGrant(request.getGrant())
                                .setReadOnly(request.getReadOnly())
                                .setFencing(request.getSingleWriter() ? fencing : Fencing.FENCING_NONE)
                                .build());
                if (knowsLimits) {
                    devices.compute(
                            request.getVolumeId(),
                            (_, device) -> device.toBuilder()
                                    .setLimits(request.getLimits())
                                    .build());
                }
            }
            return devices.get(request.getVolumeId());
        });
    }

    @Override
    public List<Volume> list() {
        return remote("list", () -> List.copyOf(devices.values()));
    }

    @Override
    public Optional<String> detach(String volumeId, Duration flushTimeout) {
        return remote("detach", () -> {
            Path device = Devices.path(devices.get(volumeId));
            if (liveOn(device).isPresent() || !clearSide(devices.get(volumeId)).equals(device)) {
                throw Status.FAILED_PRECONDITION.withDescription("busy").asRuntimeException();
            }
            forbid(!mountsOf(device).isEmpty(), "a bound device node was left to lead to the next volume");
            devices.remove(volumeId);
            return Optional.empty();
        });
    }

    @Override
    public void abandon(String volumeId) {
        forbid(true, "a volume was abandoned although its target is there");
    }

    @Override
    public Volume refreshSize(String volumeId) {
        return remote("refreshSize", () -> devices.get(volumeId));
    }

    @Override
    public void limit(String volumeId, Limits limits) {
        remote(
                "limit",
                () -> devices.compute(
                        volumeId,
                        (_, device) -> device.toBuilder().setLimits(limits).build()));
    }

    @Override
    public Optional<Mount> at(Path path) throws IOException {
        return local("at", () -> mountAt(path));
    }

    Optional<Mount> mountAt(Path path) {
        return mounts.stream()
                .filter(mount -> mount.point().equals(path.toString()))
                .findAny();
    }

    @Override
    public List<Mount> of(Path device) throws IOException {
        return local("of", () -> mountsOf(device));
    }

    private List<Mount> mountsOf(Path device) {
        return mounts.stream()
                .filter(mount -> mount.root().equals(device.toString()))
                .toList();
    }

    @Override
    public Optional<Filesystem> liveOn(Path device) {
        if (copiedAt != null && Files.notExists(copiedAt)) {
            copiedAt = null;
        }
        if (mounts.stream().allMatch(Mount::isDeviceNode) && !frozen && !held && copiedAt == null) {
            liveDevice = null;
            stopped = false;
        }
        return device.equals(liveDevice) ? Optional.of(Filesystem.EXT4) : Optional.empty();
    }

    @Override
    public void mount(Filesystem filesystem, Path device, Path point, List<String> options) throws IOException {
        step("mount", () -> new Refused("mount went wrong", false), () -> {
            use(device);
            Volume volume = devices.values().stream()
                    .filter(any -> clearSide(any).equals(device))
                    .findAny()
                    .orElseThrow();
            if (!isFormatted(device) || (needsReplay && volume.getReadOnly())) {
                throw new Refused("bad superblock", false);
            }
            forbid(needsReplay && volume.getFencing() != Fencing.FENCING_HELD, "a replay without the reservation");
            forbid(liveOn(device).isEmpty() && liveDevice != null, "one filesystem was mounted from two devices");
            needsReplay = false;
            lastOptions = options;
            liveDevice = device;
            return add("7:0", device.toString(), point, options.contains("ro"));
        });
    }

    private boolean add(String number, String device, Path point, boolean readOnly) {
        forbid(Files.notExists(point), "a mount on nothing");
        forbid(mountAt(point).isPresent(), "a mount on top of another");
        return mounts.add(new Mount(number, device, point.toString(), List.of(readOnly ? "ro" : "rw"), "ext4"));
    }

    @Override
    public void bind(Path source, Path target) throws IOException {
        local("bind", () -> {
            forbid(Files.isDirectory(source) && mountAt(source).isEmpty(), "a pod got the bare staging folder");
            use(source);
            return Files.isDirectory(source)
                    ? bindFilesystem(mountAt(source).orElseThrow(), target, false)
                    : add("0:5", source.toString(), target, false);
        });
    }

    @Override
    public void bindReadOnly(Mount source, Path target) throws IOException {
        local("bind", () -> bindFilesystem(source, target, true));
    }

    private boolean bindFilesystem(Mount source, Path target, boolean readOnly) {
        forbid(stopped || frozen, "a pod got a filesystem that does not work");
        return add(source.device(), source.root(), target, readOnly);
    }

    @Override
    public void unmount(Mount mount) throws IOException {
        local("unmount", () -> {
            mounts.remove(mount);
            return liveOn(Path.of(mount.root()));
        });
    }

    @Override
    public void thaw(Path point) throws IOException {
        local("thaw", () -> {
            forbid(mountAt(point).isEmpty(), "the node's own filesystem was thawed");
            frozen = false;
            return point;
        });
    }

    @Override
    public boolean isShutDown(Mount mount, boolean mayRead) throws IOException {
        return local("isShutDown", () -> stopped);
    }

    @Override
    public boolean hasAborted(Path device) throws IOException {
        return local("hasAborted", () -> false);
    }

    @Override
    public long errorsOn(Path device) throws IOException {
        return local("errorsOn", () -> 0L);
    }

    @Override
    public void dropCache(Path device) throws IOException {
        local("dropCache", () -> {
            crypt.dropCache();
            return device;
        });
    }

    @Override
    public Optional<String> obstacleToEncryption() {
        return obstacleToEncryption;
    }

    @Override
    public Optional<Mapping> mappingOn(Path device, String name) {
        return Optional.ofNullable(crypt.mappings.get(name))
                .filter(mapped -> mapped.below().equals(device))
                .map(mapped -> new Mapping(mapped.device(), SIZE));
    }

    @Override
    public boolean hasMapping(String name) {
        return crypt.mappings.containsKey(name);
    }

    @Override
    public Result run(List<String> command, byte[] input) throws IOException {
        String name = command.getFirst();
        try {
            if (name.equals("cryptsetup") || name.equals("dmsetup")) {
                forbid(hasFiles && command.contains("luksFormat"), "files were formatted over");
                forbid(
                        command.stream().anyMatch(word -> word.contains("sesame")),
                        "a passphrase was on a command line");
                return local(command.get(1), () -> crypt.run(command, input));
            }
            return local(name, () -> tool(name, command));
        } catch (IOException e) {
            // blkid says of a device that it cannot read that it has found nothing.
            return new Result(name, name.equals("blkid") ? 2 : 8, e.getMessage());
        }
    }

    private Result tool(String name, List<String> command) throws IOException {
        if (name.equals("blkid")) {
            Path device = Path.of(command.getLast());
            if (!crypt.slots.isEmpty() && Files.isSameFile(device, disk)) {
                return new Result(name, 0, "crypto_LUKS\n");
            }
            return isFormatted(device) ? new Result(name, 0, "ext4\n") : new Result(name, 2, "");
        }
        if (name.equals("resize2fs") && !command.contains("-f")) {
            return deniesOnlineGrowth ? new Result(name, 1, "Permission denied to resize") : new Result(name, 0, "");
        }
        if (!command.contains("-V")) {
            forbid(liveOn(disk).isPresent() || liveDevice != null, name + " ran on a live filesystem");
            if (name.equals("mkfs.ext4")) {
                forbid(hasFiles, "files were formatted over");
                use(Path.of(command.getLast()));
                format();
            }
        }
        return new Result(name, 0, "");
    }

    /// Writes as much of a superblock as Weft reads: that of an ext4 with 256 blocks of 1 KiB, in one group.
    void format() throws IOException {
        ByteBuffer fields = ByteBuffer.allocate(SUPERBLOCK).order(ByteOrder.LITTLE_ENDIAN);
        fields.putInt(0x04, 256).putInt(0x20, 8192).putInt(0x28, 16).putShort(MAGIC_AT, MAGIC);
        try (var channel = FileChannel.open(crypt.slots.isEmpty() ? disk : crypt.clear, WRITE)) {
            channel.write(fields, SUPERBLOCK);
        }
    }

    private boolean isFormatted(Path device) throws IOException {
        ByteBuffer magic = ByteBuffer.allocate(Short.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        try (var channel = FileChannel.open(device, READ)) {
            channel.read(magic, SUPERBLOCK + MAGIC_AT);
        }
        return magic.getShort(0) == MAGIC;
    }
}
