package io.weft.e2e.speed;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/// The samples of all rounds, and the tables made of them.
final class Results {
    /// Which host ran against which target.
    enum Pair {
        BARE("Bare TCP"),
        SPDK("SPDK pair"),
        WEFT_TO_SPDK("Weft host, SPDK target"),
        WEFT("Weft pair"),
        SPDK_TLS("SPDK pair, TLS"),
        WEFT_TLS("Weft pair, TLS");

        final String title;

        Pair(String title) {
            this.title = title;
        }
    }

    /// The middle and the ends of some figures.
    record Spread(double median, double least, double most) {
        static Spread of(double[] figures) {
            double[] sorted = Arrays.stream(figures).sorted().toArray();
            int count = sorted.length;
            return new Spread((sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[0], sorted[count - 1]);
        }

        String format(String number) {
            return String.format(Locale.ROOT, number + " (" + number + " to " + number + ")", median, least, most);
        }
    }

    private static final List<List<Pair>> RATIOS = List.of(
            List.of(Pair.WEFT_TO_SPDK, Pair.SPDK),
            List.of(Pair.WEFT, Pair.SPDK),
            List.of(Pair.WEFT_TLS, Pair.SPDK_TLS),
            List.of(Pair.WEFT_TLS, Pair.WEFT),
            List.of(Pair.WEFT, Pair.BARE));

    private final Map<Work, Map<Pair, List<Sample>>> samples = new LinkedHashMap<>();

    void add(Work work, Pair pair, Sample sample) {
        samples.computeIfAbsent(work, _ -> new LinkedHashMap<>())
                .computeIfAbsent(pair, _ -> new ArrayList<>())
                .add(sample);
    }

    /// The median rate of each pair that ran the work.
    Map<Pair, Double> rates(Work work) {
        var rates = new LinkedHashMap<Pair, Double>();
        samples.get(work)
                .forEach((pair, runs) ->
                        rates.put(pair, spread(runs, Sample::iops).median()));
        return rates;
    }

    String figures() {
        var table = new StringBuilder("""
                | Load | Programs | Thousand IOPS | p99, µs | Host CPU, µs per I/O | Host heap, bytes per I/O |
                |---|---|---|---|---|---|
                """);
        samples.forEach((work, pairs) -> pairs.forEach((pair, runs) -> table.append(String.format(
                Locale.ROOT,
                "| %s | %s | %s | %.0f | %.2f | %.2f |%n",
                work,
                pair.title,
                spread(runs, sample -> sample.iops() / 1000).format("%.1f"),
                spread(runs, Sample::p99Micros).median(),
                spread(runs, Sample::cpuMicrosPerIo).median(),
                spread(runs, Sample::heapBytesPerIo).median()))));
        return table.toString();
    }

    /// Each ratio is taken within a round, so that a machine that drifts moves both of its sides.
    String ratios() {
        var table = new StringBuilder("| Load |");
        RATIOS.forEach(ratio -> table.append(" %s ÷ %s |".formatted(ratio.getFirst().title, ratio.getLast().title)));
        table.append("\n|").repeat("---|", RATIOS.size() + 1);
        samples.forEach((work, pairs) -> {
            table.append("\n| ").append(work).append(" |");
            for (List<Pair> ratio : RATIOS) {
                List<Sample> over = pairs.get(ratio.getFirst());
                List<Sample> under = pairs.get(ratio.getLast());
                table.append(
                        over == null || under == null
                                ? " |"
                                : " " + ratio(over, under).format("%.2f") + " |");
            }
        });
        return table.append("\n").toString();
    }

    private static Spread ratio(List<Sample> over, List<Sample> under) {
        return Spread.of(IntStream.range(0, over.size())
                .mapToDouble(round -> over.get(round).iops() / under.get(round).iops())
                .toArray());
    }

    private static Spread spread(List<Sample> runs, ToDoubleFunction<Sample> figure) {
        return Spread.of(runs.stream().mapToDouble(figure).toArray());
    }
}
