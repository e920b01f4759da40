package io.weft.crds;

import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.weft.nvme.BadInputException;
import java.lang.reflect.Method;
import java.lang.reflect.RecordComponent;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// Holds a resource to its schema, as the API server does at admission. An instance is a place in the resource.
public final class Validation {
    private static final Map<String, java.util.regex.Pattern> PATTERNS = new ConcurrentHashMap<>();
    private static final Map<Class<?>, List<Method>> ACCESSORS = new ConcurrentHashMap<>();

    private final String path;

    private Validation(String path) {
        this.path = path;
    }

    /// Checks the name and the spec.
    ///
    /// @throws BadInputException naming the first field that is wrong
    public static void check(WeftResource<?, ?> resource) {
        boolean namedByWeft = resource instanceof NvmeHost || resource instanceof NvmeVolume;
        new Validation("metadata.name")
                .require(namedByWeft || resource.name().length() <= Schema.MAX_NAME, Schema.SHORT_NAME_MESSAGE);
        var spec = new Validation("spec");
        spec.require(resource.getSpec() != null, "is required");
        spec.visit(resource.getSpec());
    }

    Validation field(String name) {
        return new Validation(path + "." + name);
    }

    void require(boolean rule, String message) {
        if (!rule) {
            throw new BadInputException(path + ": " + message);
        }
    }

    /// Requires that `parser` accepts the value, and reports a refusal in the parser's words.
    void parse(Runnable parser) {
        try {
            parser.run();
        } catch (BadInputException e) {
            throw new BadInputException(path + ": " + e.getMessage(), e);
        }
    }

    private void visit(Object value) {
        if (value instanceof List<?> items) {
            for (int i = 0; i < items.size(); i++) {
                var at = new Validation(path + "[" + i + "]");
                at.require(items.get(i) != null, "is empty");
                at.visit(items.get(i));
            }
        } else if (value instanceof Record record) {
            for (Method accessor : ACCESSORS.computeIfAbsent(record.getClass(), Validation::accessors)) {
                field(accessor.getName()).visitField(record, accessor);
            }
        }
        if (value instanceof Checked checked) {
            checked.check(this);
        }
    }

    private static List<Method> accessors(Class<?> type) {
        return Stream.of(type.getRecordComponents())
                .map(RecordComponent::getAccessor)
                .toList();
    }

    private void visitField(Record owner, Method accessor) {
        Object value;
        try {
            value = accessor.invoke(owner);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError(accessor + " cannot be called", e);
        }
        if (value == null) {
            require(!accessor.isAnnotationPresent(Required.class), "is required");
            return;
        }
        if (value instanceof Number number) {
            checkRange(number.longValue(), accessor.getAnnotation(Min.class), accessor.getAnnotation(Max.class));
        } else if (value instanceof List<?> items) {
            checkSize(items.size(), "items", accessor.getAnnotation(Size.class));
        } else if (value instanceof String text) {
            checkSize(text.length(), "characters", accessor.getAnnotation(Size.class));
            checkPattern(text, accessor.getAnnotation(Pattern.class));
        }
        visit(value);
    }

    private void checkRange(long number, @Nullable Min min, @Nullable Max max) {
        if (min != null) {
            require(number >= (long) min.value(), "must be at least " + (long) min.value());
        }
        if (max != null) {
            require(number <= (long) max.value(), "must be at most " + (long) max.value());
        }
    }

    private void checkSize(int size, String unit, @Nullable Size limits) {
        if (limits != null) {
            require(size >= limits.min(), "must not be empty");
            require(size <= limits.max(), "must have at most " + limits.max() + " " + unit);
        }
    }

    private void checkPattern(String text, @Nullable Pattern pattern) {
        if (pattern != null) {
            var compiled = PATTERNS.computeIfAbsent(pattern.value(), java.util.regex.Pattern::compile);
            require(compiled.matcher(text).matches(), "must match " + pattern.value());
        }
    }
}
