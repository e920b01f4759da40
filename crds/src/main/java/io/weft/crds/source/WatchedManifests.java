package io.weft.crds.source;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Manifests that are read again when their files change.
public final class WatchedManifests implements LiveResources {
    private static final Logger log = LoggerFactory.getLogger(WatchedManifests.class);

    /// Polling, because file events miss the link swap by which Kubernetes updates a mounted folder.
    private static final Duration POLL = Duration.ofMillis(200);

    /// How long a caller waits for files that keep changing.
    private static final Duration PATIENCE = Duration.ofSeconds(5);

    private final Path source;
    private final List<Runnable> listeners = new CopyOnWriteArrayList<>();
    private final Thread poller;
    private volatile Manifests current;

    /// The fingerprint of the files that were last read, whether or not they were good.
    private volatile String read;

    /// Opened and replaced after each poll.
    private volatile CountDownLatch nextPoll = new CountDownLatch(1);

    /// Reads them, and starts to follow them.
    ///
    /// @throws BadInputException if the manifests are wrong now; later mistakes are logged
    public WatchedManifests(Path fileOrFolder) {
        source = fileOrFolder;
        read = fingerprint(source);
        current = Manifests.read(source);
        poller = Thread.ofVirtual().name("manifests").start(this::follow);
    }

    private void follow() {
        String previous = read;
        try {
            while (true) {
                Thread.sleep(POLL);
                String now = fingerprint(source);
                // Only once the files have been still for a poll: an editor's half-written file may be valid YAML.
                if (now.equals(previous) && !now.equals(read)) {
                    reload();
                    read = now;
                }
                previous = now;
                CountDownLatch over = nextPoll;
                nextPoll = new CountDownLatch(1);
                over.countDown();
            }
        } catch (InterruptedException e) {
            log.debug("no longer following {}", source);
        }
    }

    /// It leaves the reading to the poller, which alone can tell that a file is no longer being written.
    @Override
    public void refresh(Class<? extends HasMetadata> kind, String name) {
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        try {
            for (CountDownLatch poll = nextPoll; !fingerprint(source).equals(read); poll = nextPoll) {
                if (!poll.await(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)) {
                    return;
                }
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void reload() {
        try {
            current = Manifests.read(source);
        } catch (BadInputException e) {
            log.warn("keeping the last good manifests: {}", e.getMessage());
            return;
        }
        listeners.forEach(Runnable::run);
    }

    private static String fingerprint(Path source) {
        var files = new StringBuilder();
        try {
            for (Path file : Manifests.files(source)) {
                var about = Files.readAttributes(file, BasicFileAttributes.class);
                files.append(Arrays.asList(file, about.fileKey(), about.size(), about.lastModifiedTime()));
            }
        } catch (IOException | BadInputException e) {
            files.append(e);
        }
        return files.toString();
    }

    @Override
    public <T extends HasMetadata> List<T> list(Class<T> kind) {
        return current.list(kind);
    }

    @Override
    public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        return current.get(kind, name);
    }

    @Override
    public void onChange(Runnable listener) {
        listeners.add(listener);
    }

    @Override
    public void close() {
        poller.interrupt();
    }
}
