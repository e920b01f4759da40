package io.weft.nvme.text;

/// Makes text from users and peers safe for a one-line message.
public final class Printable {
    private static final int MAX_QUOTED = 300;

    private Printable() {}

    /// The text in quotes, escaped, and cut short if it is long.
    public static String quote(String text) {
        return "'" + (text.length() > MAX_QUOTED ? escape(text.substring(0, MAX_QUOTED)) + "..." : escape(text)) + "'";
    }

    /// The text with whatever could break a line or steer a terminal spelled out as a number.
    public static String escape(String text) {
        var out = new StringBuilder(text.length());
        text.codePoints().forEach(c -> {
            if (isVisible(c)) {
                out.appendCodePoint(c);
            } else {
                out.append("\\u%04x".formatted(c));
            }
        });
        return out.toString();
    }

    public static boolean isVisible(int codePoint) {
        return switch (Character.getType(codePoint)) {
            case Character.CONTROL,
                    Character.FORMAT,
                    Character.SURROGATE,
                    Character.LINE_SEPARATOR,
                    Character.PARAGRAPH_SEPARATOR -> false;
            default -> true;
        };
    }
}
