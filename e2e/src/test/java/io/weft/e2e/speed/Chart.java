package io.weft.e2e.speed;

import io.weft.e2e.speed.Results.Pair;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/// The median rates of some loads as bars, in SVG.
final class Chart {
    private static final int WIDTH = 720;
    private static final int ROW = 22;
    private static final int LABELS = 190;
    private static final int LONGEST_BAR = 460;

    private final StringBuilder shapes = new StringBuilder();
    private int rows;

    private Chart() {}

    static String of(Results results, List<Work> works) {
        double most = works.stream()
                .flatMap(work -> results.rates(work).values().stream())
                .reduce(0.0, Math::max);
        var chart = new Chart();
        works.forEach(work -> chart.group(work, results.rates(work), most));
        return String.format(Locale.ROOT, """
                <svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13">
                <rect width="100%%" height="100%%" fill="white"/>
                %s</svg>
                """, WIDTH, chart.rows * ROW, chart.shapes);
    }

    private void group(Work work, Map<Pair, Double> rates, double most) {
        draw("<text x='10' y='%d' font-weight='bold'>%s: thousand IOPS</text>", ++rows * ROW, work);
        rates.forEach((pair, iops) -> {
            int y = ++rows * ROW;
            long length = Math.round(iops / most * LONGEST_BAR);
            draw("<text x='%d' y='%d' text-anchor='end'>%s</text>", LABELS - 8, y, pair.title);
            draw("<rect x='%d' y='%d' width='%d' height='16' fill='%s'/>", LABELS, y - 13, length, colourOf(pair));
            draw("<text x='%d' y='%d'>%.0f</text>", LABELS + length + 6, y, iops / 1000);
        });
        rows++;
    }

    private void draw(String shape, Object... values) {
        shapes.append(String.format(Locale.ROOT, shape, values)).append('\n');
    }

    private static String colourOf(Pair pair) {
        return switch (pair) {
            case BARE -> "#c8c8c8";
            case SPDK, SPDK_TLS -> "#e69f00";
            case WEFT_TO_SPDK, WEFT, WEFT_TLS -> "#0072b2";
        };
    }
}
