package io.weft.fabric.cdc;

import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/// Draws an [AccessMatrix] as SVG. A cell has its number as well as its colour, so the picture reads in grey too.
final class MatrixPicture {
    private static final int CELL = 28;
    private static final int MARGIN = 20;
    private static final int GAP = 8;
    private static final int HEADING = 64;
    private static final int MIN_WIDTH = 560;
    private static final int MAX_LABEL = 72;

    /// The advance of a monospace character at the labels' size.
    private static final double ADVANCE = 7.3;

    /// The sine and cosine of the column labels' slant.
    private static final double SLANT = Math.sqrt(0.5);

    private enum Shade {
        ALL("#1d5fa8", "#ffffff", "sees every port"),
        SOME("#f2b84b", "#1c2430", "sees some ports"),
        NONE("#eef0f3", "#1c2430", "sees none");

        final String fill;
        final String ink;
        final String meaning;

        Shade(String fill, String ink, String meaning) {
            this.fill = fill;
            this.ink = ink;
            this.meaning = meaning;
        }
    }

    private final StringBuilder svg = new StringBuilder();
    private final AccessMatrix matrix;
    private final int left;
    private final int top;
    private final int width;

    MatrixPicture(AccessMatrix matrix) {
        this.matrix = matrix;
        int reach = (int) (SLANT * widest(matrix.subsystems().keySet().stream().map(this::columnLabel)));
        left = MARGIN + widest(matrix.hosts().stream().map(row -> shorten(row.host()))) + GAP;
        top = MARGIN + HEADING + reach + 2 * GAP;
        width = Math.max(MIN_WIDTH, left + matrix.subsystems().size() * CELL + reach + MARGIN);
    }

    String draw() {
        int height = top + matrix.hosts().size() * CELL + MARGIN;
        add(
                "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %1$d %2$d'"
                        + " font-family='monospace' font-size='12' fill='#1c2430'>",
                width, height);
        add("<rect width='%d' height='%d' fill='#ffffff'/>", width, height);
        drawHeading();
        int x = left + CELL / 2;
        for (String subsystem : matrix.subsystems().keySet()) {
            add(
                    "<text transform='translate(%d %d) rotate(-45)'>%s</text>",
                    x, top - GAP, escape(columnLabel(subsystem)));
            x += CELL;
        }
        int y = top;
        for (AccessMatrix.Row row : matrix.hosts()) {
            drawRow(row, y);
            y += CELL;
        }
        return svg.append("</svg>").toString();
    }

    private void drawHeading() {
        add(
                "<text x='%d' y='%d' font-size='16' font-weight='bold'>Ports that each host discovers</text>",
                MARGIN, MARGIN + 14);
        int x = MARGIN;
        for (Shade shade : Shade.values()) {
            add("<rect x='%d' y='%d' width='14' height='14' rx='2' fill='%s'/>", x, MARGIN + 30, shade.fill);
            add("<text x='%d' y='%d'>%s</text>", x + 20, MARGIN + 41, shade.meaning);
            x += 44 + widest(Stream.of(shade.meaning));
        }
    }

    private void drawRow(AccessMatrix.Row row, int y) {
        int baseline = y + CELL / 2 + 4;
        add("<text x='%d' y='%d' text-anchor='end'>%s</text>", left - GAP, baseline, escape(shorten(row.host())));
        int x = left;
        for (Map.Entry<String, Integer> subsystem : matrix.subsystems().entrySet()) {
            int visible = row.visible(subsystem.getKey());
            Shade shade = visible == 0 ? Shade.NONE : visible == subsystem.getValue() ? Shade.ALL : Shade.SOME;
            add(
                    "<rect x='%d' y='%d' width='%d' height='%d' rx='3' fill='%s'/>",
                    x + 1, y + 1, CELL - 2, CELL - 2, shade.fill);
            if (visible > 0) {
                add(
                        "<text x='%d' y='%d' text-anchor='middle' fill='%s'>%d</text>",
                        x + CELL / 2, baseline, shade.ink, visible);
            }
            x += CELL;
        }
    }

    private String columnLabel(String subsystem) {
        int ports = matrix.subsystems().getOrDefault(subsystem, 0);
        return shorten(subsystem) + " (" + ports + (ports == 1 ? " port)" : " ports)");
    }

    private void add(String format, Object... values) {
        svg.append(String.format(Locale.ROOT, format, values)).append('\n');
    }

    private static int widest(Stream<String> labels) {
        // Characters past the alphabets, such as CJK, take two cells.
        return (int) Math.ceil(ADVANCE
                * labels.mapToInt(label ->
                                label.codePoints().map(c -> c < 0x1100 ? 1 : 2).sum())
                        .max()
                        .orElse(0));
    }

    /// NQNs differ at their ends, so a long one loses its middle.
    private static String shorten(String name) {
        int[] points = name.codePoints().toArray();
        int head = MAX_LABEL / 4;
        int tail = MAX_LABEL - head - 3;
        return points.length <= MAX_LABEL
                ? name
                : new String(points, 0, head) + "..." + new String(points, points.length - tail, tail);
    }

    /// An NQN has no control characters, which leaves two noncharacters that XML cannot hold.
    private static String escape(String text) {
        return text.replace("&", "&amp;")
                .replace("<", "&lt;")
                .replace(">", "&gt;")
                .replaceAll("[\\x{fffe}\\x{ffff}]", "?");
    }
}
