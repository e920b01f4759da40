package io.weft.nvme.rdma.verbs;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// The bindings against what the C compiler makes of the installed headers.
class HeadersIT {
    private static final List<String> HEADERS =
            List.of("errno.h", "fcntl.h", "stddef.h", "stdio.h", "sys/mman.h", "infiniband/verbs.h", "rdma/rdma_cma.h");

    @Test
    void everyOffsetSizeAndConstantIsThatOfTheHeaders(@TempDir Path folder) throws IOException, IllegalAccessException {
        Tools.requireInstalled("gcc");
        Tools.require(
                Files.exists(Path.of("/usr/include/rdma/rdma_cma.h")), "run e2e/install-packages for the headers");
        Map<String, Integer> beliefs = beliefs();
        var source = new StringBuilder();
        HEADERS.forEach(header -> source.append("#include <%s>\n".formatted(header)));
        source.append("#define SHOW(expression) printf(\"%s = %ld\\n\", #expression, (long) (expression))\n");
        source.append("int main(void) {\n");
        beliefs.keySet().forEach(expression -> source.append("  SHOW(%s);\n".formatted(expression)));
        source.append("}\n");

        Path program = folder.resolve("layout");
        Command.of("gcc", "-x", "c", "-o", program, "-")
                .input(source.toString())
                .output();

        assertThat(beliefs.entrySet().stream().map(belief -> belief.getKey() + " = " + belief.getValue()))
                .hasSizeGreaterThan(2 * Member.values().length)
                .containsExactlyElementsOf(Command.of(program).output().lines().toList());
    }

    /// Expressions in C, and the values that we take them to have.
    private static Map<String, Integer> beliefs() throws IllegalAccessException {
        var beliefs = new LinkedHashMap<String, Integer>();
        for (Struct struct : Struct.values()) {
            beliefs.put("sizeof(struct %s)".formatted(struct.name().toLowerCase(Locale.ROOT)), struct.bytes);
        }
        for (Member member : Member.values()) {
            beliefs.put("offsetof(struct %s, %s)".formatted(member.struct, member.path), member.offset);
            beliefs.put("sizeof(((struct %s *) 0)->%s)".formatted(member.struct, member.path), member.bytes);
        }
        beliefs.put("offsetof(struct sockaddr_in6, sin6_port)", Member.ADDRESS_PORT.offset);
        for (Field constant : Constants.class.getDeclaredFields()) {
            beliefs.put(constant.getName(), constant.getInt(null));
        }
        List<Event.Kind> kinds = List.of(Event.Kind.values());
        kinds.forEach(kind -> beliefs.put("RDMA_CM_EVENT_" + kind, kinds.indexOf(kind)));
        return beliefs;
    }
}
