package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A server's keys, kept in step with a directory such as a mounted Secret.
///
/// The files `psk` and `dhchap` hold keys that are good for every host. Any other file holds those of single hosts:
/// PSKs as `nvme tls-key --import` reads them, and [DhchapKeys] that name their host. Names that start with a dot,
/// which is where Kubernetes keeps `..data`, or end in a tilde are passed over. A file that turns bad keeps the keys
/// that it last held, and so does a directory that cannot be read: only an edit that can be understood retires a key.
public final class KeyDirectory implements KeySource, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(KeyDirectory.class);
    private static final String SHARED_TLS = "psk";
    private static final String SHARED_DHCHAP = "dhchap";
    private static final Duration POLL = Duration.ofMillis(100);

    private final Path directory;
    private final Set<Runnable> listeners = ConcurrentHashMap.newKeySet();
    private final Thread watcher = Thread.ofVirtual().name("key-directory").unstarted(this::watch);
    private Map<Path, Contents> files = Map.of();
    private volatile KeySource keys = KeySource.of();
    private volatile List<String> problems = List.of();

    private KeyDirectory(Path directory) {
        this.directory = directory;
    }

    /// Reads the directory and starts to watch it. It may be empty.
    ///
    /// @throws BadInputException if it cannot be read or a file is malformed
    public static KeyDirectory open(Path directory) {
        var keys = new KeyDirectory(directory);
        keys.load(problem -> {
            throw problem;
        });
        keys.watcher.start();
        return keys;
    }

    @Override
    public List<TlsPsk> find(PskIdentity identity) {
        return keys.find(identity);
    }

    @Override
    public List<DhchapKeys> dhchapKeys(Nqn host) {
        return keys.dhchapKeys(host);
    }

    @Override
    public boolean hasOwnKey(Nqn host, Nqn subsystem) {
        return keys.hasOwnKey(host, subsystem);
    }

    @Override
    public Subscription onChange(Runnable listener) {
        listeners.add(listener);
        return () -> listeners.remove(listener);
    }

    /// What the last reading found wrong, one line for each file.
    public List<String> problems() {
        return problems;
    }

    /// Reads the directory now, without waiting for the watcher.
    public synchronized void reload() {
        var found = new ArrayList<String>();
        boolean changed = load(problem -> found.add(String.valueOf(problem.getMessage())));
        if (!found.equals(problems)) {
            found.forEach(problem -> LOG.warn("{}; the last good keys stay in use", problem));
        }
        problems = List.copyOf(found);
        if (changed) {
            LOG.info("reloaded the keys in {}", name(directory));
            listeners.forEach(KeyDirectory::tell);
        }
    }

    @Override
    public void close() {
        watcher.interrupt();
    }

    private static void tell(Runnable listener) {
        try {
            listener.run();
        } catch (RuntimeException e) {
            LOG.error("a change of keys was not acted on", e);
        }
    }

    /// Polls, since inotify misses the targets of links and network filesystems. A change is read once it has
    /// stood still for one round, so that a file caught between truncation and writing retires nothing.
    private void watch() {
        Map<Path, Stamp> loaded = null;
        Map<Path, Stamp> previous = null;
        try {
            while (true) {
                Thread.sleep(POLL);
                Map<Path, Stamp> current;
                try {
                    current = list();
                } catch (BadInputException reportedByReload) {
                    current = Map.of();
                }
                if (current.equals(previous) && (!current.equals(loaded) || !problems.isEmpty())) {
                    reload();
                    loaded = current;
                }
                previous = current;
            }
        } catch (InterruptedException closed) {
            Thread.currentThread().interrupt();
        }
    }

    /// @return whether the keys changed
    private synchronized boolean load(Consumer<BadInputException> onProblem) {
        var next = new TreeMap<Path, Contents>();
        try {
            Map<Path, Stamp> stamps;
            // Kubernetes swaps all files at once. Reading some before and some after could drop a key that only moved.
            do {
                stamps = list();
                next.clear();
                for (Path file : stamps.keySet()) {
                    next.put(file, readOrKeep(file, onProblem));
                }
            } while (!stamps.equals(list()));
        } catch (BadInputException e) {
            onProblem.accept(e);
            return false;
        }
        if (next.equals(files)) {
            return false;
        }
        files = next;
        Contents all = Contents.merge(next.values());
        keys = KeySource.of(all.tls, all.dhchap);
        return true;
    }

    private Contents readOrKeep(Path file, Consumer<BadInputException> onProblem) {
        try {
            return Contents.read(file);
        } catch (BadInputException e) {
            onProblem.accept(e);
            return files.getOrDefault(file, Contents.NONE);
        }
    }

    private record Contents(List<TlsKey> tls, List<DhchapKeys> dhchap) {
        static final Contents NONE = new Contents(List.of(), List.of());

        static Contents read(Path file) {
            if (file.endsWith(SHARED_TLS)) {
                return new Contents(KeyFile.read(file), List.of());
            }
            if (file.endsWith(SHARED_DHCHAP)) {
                return new Contents(List.of(), DhchapKeys.read(file));
            }
            return merge(KeyFile.lines(TextFile.read(file, KeyFile.MAX_BYTES), name(file), Contents::ofOneHost));
        }

        static Contents merge(Collection<Contents> parts) {
            return new Contents(
                    parts.stream().flatMap(part -> part.tls.stream()).toList(),
                    parts.stream().flatMap(part -> part.dhchap.stream()).toList());
        }

        private static Contents ofOneHost(String line) {
            if (DhchapKeys.namesHost(line)) {
                return new Contents(List.of(), List.of(DhchapKeys.parseLine(line)));
            }
            boolean dhchap = line.startsWith(DhchapSecret.PREFIX);
            if (dhchap || line.startsWith(ConfiguredKey.PREFIX)) {
                throw new BadInputException("the key names no host; put it in the file '"
                        + (dhchap ? SHARED_DHCHAP : SHARED_TLS)
                        + "' to admit every host, or write one host's key with 'weft key export'");
            }
            return new Contents(List.of(TlsPsk.parse(line)), List.of());
        }
    }

    private record Stamp(@Nullable Object inode, FileTime modified, long size) {}

    private Map<Path, Stamp> list() {
        var stamps = new TreeMap<Path, Stamp>();
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory, "[!.]*")) {
            for (Path entry : entries) {
                try {
                    var file = Files.readAttributes(entry, BasicFileAttributes.class);
                    if (file.isRegularFile() && !entry.toString().endsWith("~")) {
                        stamps.put(entry, new Stamp(file.fileKey(), file.lastModifiedTime(), file.size()));
                    }
                } catch (NoSuchFileException dangling) {
                    // The link of a file that has left the Secret outlives the file for a moment.
                }
            }
            return stamps;
        } catch (NoSuchFileException | NotDirectoryException e) {
            throw new BadInputException(name(directory) + " is not a directory; keys are read from one");
        } catch (IOException | DirectoryIteratorException e) {
            throw new BadInputException("the key directory " + name(directory) + " cannot be read: " + e, e);
        }
    }

    private static String name(Path path) {
        return Printable.escape(path.toString());
    }
}
