package io.weft.e2e.engine;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;

/// A program that overwrites the blocks of a device or of a file at random, and knows which version of each was last
/// acknowledged. Any error, and any read that gives another version, ends it with status 1.
///
/// `write PLACE LEDGER` runs until SIGTERM and then stores the versions. `check PLACE LEDGER` reads everything back.
/// Where `PLACE` is a folder, it also keeps the filesystem's journal busy.
public final class VerifyingWriter {
    private static final int BLOCK = 4096;
    private static final int LANES = 4;
    private static final int BLOCKS_PER_LANE = 128;
    private static final int MOST_BLOCKS = 48;
    private static final int WRITES_PER_FLUSH = 64;
    private static final int NOTES = 16;

    private final Path place;
    private final FileChannel data;
    private final int[] versions = new int[LANES * BLOCKS_PER_LANE];
    private final AtomicLong[] progress = new AtomicLong[LANES];
    private final AtomicLong longestNanos = new AtomicLong();
    private volatile boolean stopping;

    private interface Step {
        void run() throws IOException;
    }

    private VerifyingWriter(Path place) throws IOException, ReflectiveOperationException {
        // Naming this class in the source draws a warning that cannot be suppressed.
        var direct = (OpenOption) Class.forName("com.sun.nio.file.ExtendedOpenOption")
                .getField("DIRECT")
                .get(null);
        this.place = place;
        Path file = Files.isDirectory(place) ? place.resolve("data") : place;
        data = FileChannel.open(file, CREATE, READ, WRITE, direct);
        Arrays.setAll(progress, _ -> new AtomicLong());
    }

    public static void main(String[] args) throws Exception {
        Thread.setDefaultUncaughtExceptionHandler((_, failure) -> {
            System.err.println(failure);
            Runtime.getRuntime().halt(1);
        });
        var writer = new VerifyingWriter(Path.of(args[1]));
        if (args[0].equals("write")) {
            writer.write(Path.of(args[2]));
        } else {
            writer.check(Path.of(args[2]));
        }
    }

    private void write(Path ledger) throws InterruptedException {
        var lanes = new ArrayList<Thread>();
        for (int lane = 0; lane < LANES; lane++) {
            int index = lane;
            lanes.add(Thread.ofPlatform().start(() -> unchecked(() -> drive(index))));
        }
        Runtime.getRuntime().addShutdownHook(new Thread(() -> unchecked(() -> finish(lanes, ledger))));
        while (!stopping) {
            // The slowest lane counts, so one request that is never answered shows.
            long least =
                    Arrays.stream(progress).mapToLong(AtomicLong::get).min().orElseThrow();
            System.out.println("progress " + least + " " + longestNanos.getAndSet(0));
            Thread.sleep(50);
        }
    }

    private void drive(int lane) throws IOException {
        var random = new SplittableRandom();
        ByteBuffer buffer = newBuffer();
        int base = lane * BLOCKS_PER_LANE;
        for (int first = 0; first < BLOCKS_PER_LANE; first += MOST_BLOCKS) {
            overwrite(buffer, base + first, Math.min(MOST_BLOCKS, BLOCKS_PER_LANE - first));
        }
        while (!stopping) {
            int count = random.nextInt(8) == 0 ? random.nextInt(1, MOST_BLOCKS + 1) : 1;
            overwrite(buffer, base + random.nextInt(BLOCKS_PER_LANE - count + 1), count);
            verify(buffer, base + random.nextInt(BLOCKS_PER_LANE - count + 1), count);
            long round = progress[lane].incrementAndGet();
            if (lane == 0 && round % WRITES_PER_FLUSH == 0 && Files.isDirectory(place)) {
                note(round / WRITES_PER_FLUSH);
            }
        }
    }

    private void overwrite(ByteBuffer buffer, int first, int count) throws IOException {
        buffer.clear();
        for (int block = first; block < first + count; block++) {
            long stamp = stamp(block, ++versions[block]);
            for (int word = 0; word < BLOCK / Long.BYTES; word++) {
                buffer.putLong(stamp + word);
            }
        }
        buffer.flip();
        timed(() -> data.write(buffer, (long) first * BLOCK));
        require(!buffer.hasRemaining(), "a write was cut short");
    }

    private void verify(ByteBuffer buffer, int first, int count) throws IOException {
        buffer.clear().limit(count * BLOCK);
        timed(() -> data.read(buffer, (long) first * BLOCK));
        buffer.flip();
        for (int block = first; block < first + count; block++) {
            long stamp = stamp(block, versions[block]);
            for (int word = 0; word < BLOCK / Long.BYTES; word++) {
                long found = buffer.getLong();
                if (found != stamp + word) {
                    throw new IOException("found %016x where %016x was acknowledged".formatted(found, stamp + word));
                }
            }
        }
    }

    private static long stamp(int block, int version) {
        return (long) block << 48 | (long) version << 16;
    }

    private void note(long number) throws IOException {
        Path draft = Files.writeString(place.resolve("draft"), Long.toString(number));
        Files.move(draft, place.resolve("note-" + number % NOTES), StandardCopyOption.ATOMIC_MOVE);
        data.force(true);
    }

    private void finish(List<Thread> lanes, Path ledger) throws IOException {
        stopping = true;
        try {
            for (Thread lane : lanes) {
                lane.join();
            }
        } catch (InterruptedException e) {
            throw new IOException(e);
        }
        data.force(true);
        Files.write(ledger, Arrays.stream(versions).mapToObj(Integer::toString).toList());
        Runtime.getRuntime().halt(0);
    }

    private void check(Path ledger) throws IOException {
        List<String> lines = Files.readAllLines(ledger);
        Arrays.setAll(versions, block -> Integer.parseInt(lines.get(block)));
        ByteBuffer buffer = newBuffer();
        for (int first = 0; first < versions.length; first += MOST_BLOCKS) {
            verify(buffer, first, Math.min(MOST_BLOCKS, versions.length - first));
        }
    }

    private static ByteBuffer newBuffer() {
        return ByteBuffer.allocateDirect((MOST_BLOCKS + 1) * BLOCK).alignedSlice(BLOCK);
    }

    private void timed(Step step) throws IOException {
        long start = System.nanoTime();
        step.run();
        longestNanos.accumulateAndGet(System.nanoTime() - start, Math::max);
    }

    private static void require(boolean condition, String complaint) throws IOException {
        if (!condition) {
            throw new IOException(complaint);
        }
    }

    private static void unchecked(Step step) {
        try {
            step.run();
        } catch (IOException e) {
            throw new IllegalStateException(e);
        }
    }
}
