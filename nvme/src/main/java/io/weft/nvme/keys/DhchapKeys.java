package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/// What a host and a controller share for DH-HMAC-CHAP. In files it is one line, `[HOSTNQN] SECRET [SECRET]`, read
/// under the rules of [KeyFile].
///
/// @param owner the one host that these are for; without one, they are for any host
/// @param host the host's secret
/// @param controller the controller's secret, with which authentication is two-way
public record DhchapKeys(Optional<Nqn> owner, DhchapSecret host, Optional<DhchapSecret> controller) {
    /// Refuses one secret for both directions, which would let either side pose as the other.
    public DhchapKeys {
        if (controller.filter(host::equals).isPresent()) {
            throw new BadInputException("the host's and the controller's secrets must differ");
        }
    }

    public static DhchapKeys oneWay(DhchapSecret host) {
        return new DhchapKeys(Optional.empty(), host, Optional.empty());
    }

    public static DhchapKeys twoWay(DhchapSecret host, DhchapSecret controller) {
        return new DhchapKeys(Optional.empty(), host, Optional.of(controller));
    }

    /// The lines of a file: at least one.
    public static List<DhchapKeys> read(Path file) {
        return parseLines(TextFile.read(file, KeyFile.MAX_BYTES), Printable.escape(file.toString()));
    }

    /// The lines of a Secret's value, which errors call `source`: at least one.
    public static List<DhchapKeys> parse(byte[] content, String source) {
        return parseLines(TextFile.decode(content, source), source);
    }

    /// The first of `keys` that `host` can use, [#boundTo] it.
    public static Optional<DhchapKeys> forHost(List<DhchapKeys> keys, Nqn host) {
        return keys.stream().filter(line -> line.isFor(host)).findFirst().map(line -> line.boundTo(host));
    }

    private static List<DhchapKeys> parseLines(String text, String source) {
        return KeyFile.atLeastOne(KeyFile.lines(text, source, DhchapKeys::parseLine), source);
    }

    /// A name without `nqn.` is told from a damaged secret by having no colon.
    static boolean namesHost(String line) {
        return line.startsWith("nqn.") || line.matches("[^\\s:]+\\s+" + DhchapSecret.PREFIX + ".*");
    }

    static DhchapKeys parseLine(String line) {
        List<String> words = List.of(line.split("\\s+", -1));
        int first = namesHost(line) ? 1 : 0;
        List<DhchapSecret> secrets =
                words.stream().skip(first).map(DhchapSecret::parse).toList();
        if (secrets.isEmpty()
                || secrets.size() > 2
                || (first == 1 && words.getFirst().contains(DhchapSecret.PREFIX))) {
            throw new BadInputException("the line is not '[HOSTNQN] HOST-SECRET [CONTROLLER-SECRET]'");
        }
        return new DhchapKeys(
                words.stream().limit(first).map(Nqn::new).findFirst(),
                secrets.getFirst(),
                secrets.stream().skip(1).findFirst());
    }

    public boolean isFor(Nqn name) {
        return owner.map(name::equals).orElse(true);
    }

    /// What to hand to one host, or to a target for that host: see [DhchapSecret#boundTo].
    public DhchapKeys boundTo(Nqn name) {
        return new DhchapKeys(Optional.of(name), host.boundTo(name), controller);
    }

    /// The line, in the clear.
    public String reveal() {
        return owner.map(name -> name + " ").orElse("")
                + host.reveal()
                + controller.map(secret -> " " + secret.reveal()).orElse("");
    }
}
