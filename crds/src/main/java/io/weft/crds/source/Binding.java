package io.weft.crds.source;

import static io.weft.nvme.text.Printable.quote;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.cfg.CoercionAction;
import com.fasterxml.jackson.databind.cfg.CoercionInputShape;
import com.fasterxml.jackson.databind.exc.MismatchedInputException;
import com.fasterxml.jackson.databind.exc.UnrecognizedPropertyException;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.type.LogicalType;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.Validation;
import io.weft.crds.WeftResource;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.util.Arrays;
import java.util.Base64;
import java.util.Collection;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// Turns one document into a resource, as strictly as `kubectl apply` would.
final class Binding {
    private static final String API_VERSION = WeftResource.GROUP + "/" + WeftResource.VERSION;

    private static final ObjectMapper MAPPER = JsonMapper.builder()
            .disable(MapperFeature.ALLOW_COERCION_OF_SCALARS)
            .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT)
            .enable(DeserializationFeature.FAIL_ON_NUMBERS_FOR_ENUMS)
            .withCoercionConfig(
                    LogicalType.Textual,
                    text -> text.setCoercion(CoercionInputShape.Integer, CoercionAction.Fail)
                            .setCoercion(CoercionInputShape.Float, CoercionAction.Fail)
                            .setCoercion(CoercionInputShape.Boolean, CoercionAction.Fail))
            .build();

    private Binding() {}

    /// Empty for a kind that is none of Weft's business.
    static Optional<HasMetadata> bind(JsonNode document, String place) {
        try {
            return kindOf(document).map(kind -> convert(document, kind));
        } catch (BadInputException e) {
            String name = document.path("metadata").path("name").asText();
            throw new BadInputException(
                    describe(place, document.path("kind").asText(), name) + ": " + e.getMessage(), e);
        }
    }

    static String describe(String place, String kind, String name) {
        return kind.isEmpty() || name.isEmpty()
                ? place
                : "%s (%s %s)".formatted(place, Printable.escape(kind), quote(name));
    }

    private static Optional<Class<? extends HasMetadata>> kindOf(JsonNode document) {
        String kind = document.path("kind").asText("");
        String apiVersion = document.path("apiVersion").asText("");
        if (kind.isEmpty() || apiVersion.isEmpty()) {
            throw new BadInputException("not a Kubernetes resource: it needs apiVersion and kind");
        }
        if (apiVersion.equals("v1") && (kind.equals("Secret") || kind.equals("Node"))) {
            return Optional.of(kind.equals("Secret") ? Secret.class : Node.class);
        }
        var ours = WeftResource.KINDS.stream()
                .filter(type -> type.getSimpleName().equals(kind))
                .findAny();
        // To ignore a misspelt Zone would be to remove it from the fabric, so a near miss is an error.
        boolean nearMiss = apiVersion.contains("weft")
                || apiVersion.contains("nvmeof")
                || (ours.isPresent() && !apiVersion.contains("."));
        if (!nearMiss) {
            return Optional.empty();
        }
        if (!apiVersion.equals(API_VERSION)) {
            throw new BadInputException(
                    "apiVersion: " + quote(apiVersion) + " is unknown; this Weft reads " + API_VERSION);
        }
        return Optional.of(ours.orElseThrow(() -> new BadInputException("kind: must be one of "
                + WeftResource.KINDS.stream().map(Class::getSimpleName).toList())));
    }

    private static HasMetadata convert(JsonNode document, Class<? extends HasMetadata> kind) {
        HasMetadata resource;
        try {
            resource = MAPPER.treeToValue(document, kind);
        } catch (JsonMappingException e) {
            // No cause: Jackson quotes the value, which may be a key.
            throw new BadInputException(path(e) + ": " + explain(e));
        } catch (JsonProcessingException e) {
            throw new BadInputException(YamlDocuments.withoutKeys(e.getOriginalMessage()));
        }
        checkMetadata(resource.getMetadata());
        switch (resource) {
            case WeftResource<?, ?> custom -> Validation.check(custom);
            case Secret secret -> normalise(secret);
            case Node node -> refuseUnknown("", node.getAdditionalProperties());
            default -> throw new IllegalStateException(kind + " is not read from files");
        }
        return resource;
    }

    private static void checkMetadata(@Nullable ObjectMeta metadata) {
        if (metadata == null || metadata.getName() == null) {
            throw new BadInputException("metadata.name: is required");
        }
        refuseUnknown("metadata.", metadata.getAdditionalProperties());
        if (!metadata.getName().matches("[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?")) {
            throw new BadInputException("metadata.name: must be lower-case letters, digits, '-' and '.'");
        }
        metadata.setLabels(requireNonNullElse(metadata.getLabels(), Map.of()));
    }

    private static void refuseUnknown(String prefix, Map<String, Object> unknown) {
        for (String field : unknown.keySet()) {
            throw new BadInputException(prefix + YamlDocuments.withoutKeys(field) + ": unknown field");
        }
    }

    /// Moves `stringData` into `data`, as the API server does.
    private static void normalise(Secret secret) {
        refuseUnknown("", secret.getAdditionalProperties());
        var data = new TreeMap<String, String>();
        requireNonNullElse(secret.getData(), Map.<String, String>of()).forEach((key, value) -> {
            String encoded = requireNonNullElse(value, "").replace("\n", "");
            try {
                data.put(
                        key,
                        Base64.getEncoder().encodeToString(Base64.getDecoder().decode(encoded)));
            } catch (IllegalArgumentException e) {
                throw new BadInputException(
                        "data." + YamlDocuments.withoutKeys(key) + ": not base64; put plain text under stringData");
            }
        });
        requireNonNullElse(secret.getStringData(), Map.<String, String>of())
                .forEach((key, value) -> data.put(
                        key,
                        Base64.getEncoder()
                                .encodeToString(requireNonNullElse(value, "").getBytes(UTF_8))));
        secret.setData(data);
        secret.setStringData(Map.of());
    }

    private static String path(JsonMappingException e) {
        return e.getPath().stream()
                .map(step -> step.getFieldName() == null
                        ? "[" + step.getIndex() + "]"
                        : "." + YamlDocuments.withoutKeys(step.getFieldName()))
                .collect(Collectors.joining())
                .replaceFirst("^\\.", "");
    }

    private static String explain(JsonMappingException e) {
        if (e instanceof UnrecognizedPropertyException unknown) {
            return "unknown field; the known ones are "
                    + unknown.getKnownPropertyIds().stream()
                            .map(String::valueOf)
                            .sorted()
                            .toList();
        }
        if (!(e instanceof MismatchedInputException mismatch) || mismatch.getTargetType() == null) {
            return "is out of range";
        }
        Class<?> type = java.lang.invoke.MethodType.methodType(mismatch.getTargetType())
                .wrap()
                .returnType();
        if (type.isEnum()) {
            return "must be one of "
                    + Arrays.stream(type.getEnumConstants())
                            .map(value -> MAPPER.convertValue(value, String.class))
                            .toList();
        }
        if (Number.class.isAssignableFrom(type)) {
            return "must be a whole number, without quotes";
        }
        if (Collection.class.isAssignableFrom(type)) {
            return "must be a list";
        }
        if (type == Boolean.class) {
            return "must be true or false";
        }
        return type == String.class ? "must be text; put it in quotes" : "must be a set of fields";
    }
}
