package io.weft.crds.source;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.schema.CoreSchema;

/// Parses a stream of YAML documents into trees of bounded size. Errors never quote the text, which may hold a key.
public final class YamlDocuments {
    private static final int MAX_DEPTH = 64;

    /// Counted with aliases expanded, which is how a small file becomes a huge tree.
    private static final int MAX_NODES = 2_000_000;

    private static final JsonNodeFactory NODES = JsonNodeFactory.instance;

    private final String source;
    private int nodes;

    private YamlDocuments(String source) {
        this.source = source;
    }

    public static List<JsonNode> parse(String yaml, String source) {
        var settings = LoadSettings.builder()
                .setSchema(new CoreSchema())
                .setCodePointLimit(Manifests.MAX_FILE_BYTES)
                .setBufferSize(Math.max(1024, yaml.length()))
                .setMaxAliasesForCollections(MAX_NODES)
                .build();
        var converter = new YamlDocuments(source);
        var documents = new ArrayList<JsonNode>();
        try {
            // Joining files that each start with a byte-order mark leaves marks at the starts of lines.
            for (Object document : new Load(settings).loadAllFromString(yaml.replace("\n\ufeff", "\n"))) {
                documents.add(converter.tree(document, 0));
            }
        } catch (MarkedYamlEngineException e) {
            String line = e.getProblemMark()
                    .map(mark -> ", line " + (mark.getLine() + 1))
                    .orElse("");
            throw new BadInputException(source + line + ": not valid YAML: " + withoutKeys(e.getProblem()));
        } catch (YamlEngineException e) {
            throw new BadInputException(source + ": not valid YAML: " + withoutKeys(e.getMessage()));
        } catch (StackOverflowError e) {
            throw converter.tooDeep();
        }
        return documents;
    }

    /// Keys and their base64 are longer than any word in the parser's own messages.
    static String withoutKeys(@Nullable String message) {
        return Printable.escape(String.valueOf(message).replaceAll("\\S{40,}", "..."));
    }

    private JsonNode tree(@Nullable Object value, int depth) {
        if (depth > MAX_DEPTH) {
            throw tooDeep();
        }
        if (++nodes > MAX_NODES) {
            throw new BadInputException(source + " expands to more than the limit of " + MAX_NODES + " values");
        }
        return switch (value) {
            case null -> NODES.nullNode();
            case Map<?, ?> map -> {
                var object = NODES.objectNode();
                map.forEach((key, item) -> object.set(tree(key, depth + 1).asText(), tree(item, depth + 1)));
                yield object;
            }
            case Collection<?> items -> {
                var array = NODES.arrayNode();
                items.forEach(item -> array.add(tree(item, depth + 1)));
                yield array;
            }
            case Boolean flag -> NODES.booleanNode(flag);
            case Double number -> NODES.numberNode(number);
            case Number number -> NODES.numberNode(new java.math.BigInteger(number.toString()));
            case byte[] bytes -> NODES.textNode(new String(bytes, UTF_8));
            default -> NODES.textNode(value.toString());
        };
    }

    private BadInputException tooDeep() {
        return new BadInputException(source + " is nested deeper than the limit of " + MAX_DEPTH + " levels");
    }
}
