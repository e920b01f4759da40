package io.weft.nvme.text;

import java.util.regex.Pattern;

/// Makes text from users and peers safe for a one-line message. A key in it, given where a name or a file was asked
/// for, is hidden.
public final class Printable {
    private static final int MAX_QUOTED = 300;
    private static final Pattern KEY = Pattern.compile("((?:NVMeTLSkey|DHHC)-\\d:\\d\\d:)[A-Za-z0-9+/=]{16,}");

    private Printable() {}

    /// The text in quotes, escaped, and cut short if it is long.
    public static String quote(String text) {
        String shown = withoutKeys(text);
        return "'" + escape(shown.length() > MAX_QUOTED ? shown.substring(0, MAX_QUOTED) + "..." : shown) + "'";
    }

    /// The text with whatever could break a line or steer a terminal spelled out as a number.
    public static String escape(String text) {
        var out = new StringBuilder(text.length());
        withoutKeys(text).codePoints().forEach(c -> {
            if (isVisible(c)) {
                out.appendCodePoint(c);
            } else {
                out.append("\\u%04x".formatted(c));
            }
        });
        return out.toString();
    }

    private static String withoutKeys(String text) {
        return KEY.matcher(text).replaceAll("$1(hidden)");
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
