package io.weft.cli;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/// The `-o` option of every command that reports.
final class Output {
    enum Format {
        TEXT,
        JSON
    }

    @Spec(Spec.Target.MIXEE)
    private CommandSpec command;

    @Option(
            names = {"-o", "--output"},
            paramLabel = "text|json",
            description = "How to print the result (default: text).")
    private Format format = Format.TEXT;

    /// Prints `report`, a record or a list of them, as JSON, or else the text for people.
    void print(Object report, Supplier<String> text) throws JsonProcessingException {
        PrintWriter out = command.commandLine().getOut();
        out.println(format == Format.JSON ? json(report) : text.get());
        out.flush();
    }

    private static String json(Object report) throws JsonProcessingException {
        var names = new SimpleModule()
                .addSerializer(Nqn.class, ToStringSerializer.instance)
                .addSerializer(Endpoint.class, ToStringSerializer.instance);
        return new ObjectMapper()
                .registerModule(names)
                .writerWithDefaultPrettyPrinter()
                .writeValueAsString(report);
    }

    /// Aligned columns under a heading.
    static String table(List<String> heading, List<List<String>> rows) {
        var lines = new ArrayList<List<String>>();
        lines.add(heading);
        rows.forEach(row -> lines.add(row.stream().map(Printable::escape).toList()));
        int[] widths = new int[heading.size()];
        for (List<String> line : lines) {
            for (int column = 0; column < widths.length; column++) {
                widths[column] = Math.max(widths[column], line.get(column).length());
            }
        }
        return lines.stream().map(line -> align(line, widths)).collect(Collectors.joining("\n"));
    }

    private static String align(List<String> cells, int[] widths) {
        var line = new StringBuilder();
        for (int column = 0; column < widths.length; column++) {
            String cell = cells.get(column);
            line.append(cell).repeat(' ', widths[column] - cell.length() + 2);
        }
        return line.toString().stripTrailing();
    }
}
