package io.weft.operator.plan;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.Validation;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/// The first problem found with each resource.
public final class Problems {
    private final Map<String, Problem> found = new ConcurrentHashMap<>();

    public void add(HasMetadata resource, Problem problem) {
        found.putIfAbsent(key(resource), problem);
    }

    /// For a problem that matters more than any other.
    public void replace(HasMetadata resource, Problem problem) {
        found.put(key(resource), problem);
    }

    void add(HasMetadata resource, String reason, String message) {
        add(resource, new Problem(reason, message));
    }

    public Optional<Problem> with(HasMetadata resource) {
        return Optional.ofNullable(found.get(key(resource)));
    }

    public boolean has(HasMetadata resource, String reason) {
        return with(resource).filter(problem -> problem.reason().equals(reason)).isPresent();
    }

    /// The resources of a kind that pass validation. The others each get a problem.
    <T extends WeftResource<?, ?>> List<T> valid(Resources resources, Class<T> kind) {
        var valid = new ArrayList<T>();
        for (T resource : resources.list(kind)) {
            try {
                Validation.check(resource);
                valid.add(resource);
            } catch (BadInputException e) {
                add(resource, Problem.of("Invalid", e));
            }
        }
        return valid;
    }

    private static String key(HasMetadata resource) {
        return resource.getClass().getSimpleName() + "/"
                + resource.getMetadata().getName();
    }
}
