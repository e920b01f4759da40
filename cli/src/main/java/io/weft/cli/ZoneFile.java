package io.weft.cli;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.exc.UnrecognizedPropertyException;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.dataformat.yaml.YAMLGenerator;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.weft.crds.source.YamlDocuments;
import io.weft.fabric.cdc.ZoneConfig;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoneProperty;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// The file that `weft zones export` writes and `weft zones configure` reads, in YAML or JSON.
record ZoneFile(
        @Nullable Integer version,
        @Nullable List<AliasForm> aliases,
        @Nullable List<GroupForm> groups) {
    private static final int VERSION = 1;
    private static final int MAX_BYTES = 8 << 20;

    /// Blank text in one of these would be read as no number.
    private static final Set<String> NUMBERS = Set.of("service", "portId");

    record AliasForm(@Nullable String name, @Nullable List<MemberForm> members) {}

    /// A group, whose originator is left out when it is the CDC.
    @JsonInclude(JsonInclude.Include.NON_NULL)
    record GroupForm(
            @Nullable String name,
            @Nullable String originator,
            @Nullable List<ZoneForm> zones) {}

    @JsonInclude(JsonInclude.Include.NON_EMPTY)
    record ZoneForm(
            @Nullable String name,
            @Nullable Boolean fabricEnforced,
            @Nullable List<PropertyForm> properties,
            @Nullable List<MemberForm> members) {}

    record PropertyForm(@Nullable Integer type, @Nullable String hex) {}

    static ZoneFile of(Nqn cdc, List<ZoneAlias> aliases, List<ZoneGroup> groups) {
        return new ZoneFile(
                VERSION,
                aliases.stream()
                        .map(alias -> new AliasForm(alias.name(), formsOf(alias.members())))
                        .toList(),
                groups.stream()
                        .map(group -> new GroupForm(
                                group.id().name(),
                                group.id().originator().equals(cdc)
                                        ? null
                                        : group.id().originator().value(),
                                group.zones().stream().map(ZoneFile::formOf).toList()))
                        .toList());
    }

    private static ZoneForm formOf(Zone zone) {
        return new ZoneForm(
                zone.name(),
                zone.properties().contains(ZoneProperty.FABRIC_ENFORCED) ? true : null,
                zone.properties().stream()
                        .filter(property -> !property.equals(ZoneProperty.FABRIC_ENFORCED))
                        .map(property -> new PropertyForm(property.type(), property.hex()))
                        .toList(),
                formsOf(zone.members()));
    }

    private static List<MemberForm> formsOf(List<ZoneMember> members) {
        return members.stream().map(MemberForm::of).toList();
    }

    String toYaml() throws JsonProcessingException {
        return YAMLMapper.builder()
                .disable(YAMLGenerator.Feature.WRITE_DOC_START_MARKER, YAMLGenerator.Feature.SPLIT_LINES)
                .enable(YAMLGenerator.Feature.INDENT_ARRAYS_WITH_INDICATOR)
                .build()
                .writeValueAsString(this)
                .stripTrailing();
    }

    /// Reads the configuration of the CDC named `cdc`.
    ///
    /// @throws BadInputException naming the file and the place in it
    static ZoneConfig read(Path file, Nqn cdc) {
        return parse(TextFile.read(file, MAX_BYTES), file.toString(), cdc);
    }

    static ZoneConfig parse(String text, String source, Nqn cdc) {
        List<JsonNode> documents = YamlDocuments.parse(text, source).stream()
                .filter(document -> !document.isNull())
                .toList();
        return within(source, () -> {
            if (documents.size() != 1) {
                throw new BadInputException(
                        "it must hold one document, as 'weft zones export' prints, not " + documents.size());
            }
            if (documents.getFirst().path("version").asInt() != VERSION) {
                throw new BadInputException("this release reads only files that say 'version: " + VERSION + "'");
            }
            documents.getFirst().findValues("members").forEach(members -> members.forEach(ZoneFile::requireValues));
            return bind(documents.getFirst()).toConfig(cdc);
        });
    }

    /// A field that counted as left out would make its member select more than was meant.
    private static void requireValues(JsonNode member) {
        member.properties().forEach(field -> {
            JsonNode value = field.getValue();
            if (value.isNull() || (NUMBERS.contains(field.getKey()) && value.isTextual())) {
                throw new BadInputException(
                        Printable.quote(field.getKey()) + " is empty or has the wrong type in the member " + member);
            }
        });
    }

    private static ZoneFile bind(JsonNode document) {
        ObjectMapper mapper = JsonMapper.builder()
                .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT)
                .build();
        try {
            return mapper.treeToValue(document, ZoneFile.class);
        } catch (JsonMappingException e) {
            String path = e.getPath().stream()
                    .map(step -> step.getFieldName() == null ? "[" + step.getIndex() + "]" : "." + step.getFieldName())
                    .collect(Collectors.joining());
            String fault = e instanceof UnrecognizedPropertyException unknown
                    ? " is not one of " + unknown.getKnownPropertyIds()
                    : " has the wrong type";
            throw new BadInputException(path + fault, e);
        } catch (JsonProcessingException e) {
            throw new BadInputException(e.getOriginalMessage(), e);
        }
    }

    private ZoneConfig toConfig(Nqn cdc) {
        return new ZoneConfig(
                each(
                        "aliases",
                        aliases,
                        alias -> new ZoneAlias(required("name", alias.name), toMembers(alias.members))),
                each("groups", groups, group -> toGroup(group, cdc)));
    }

    private static ZoneGroup toGroup(GroupForm group, Nqn cdc) {
        if (group.originator != null && !group.originator.equals(cdc.value())) {
            throw new BadInputException("it belongs to " + Printable.quote(group.originator)
                    + "; remove 'originator' to make a copy that belongs to the CDC");
        }
        return new ZoneGroup(
                new ZoneGroupId(cdc, required("name", group.name)), each("zones", group.zones, ZoneFile::toZone));
    }

    private static Zone toZone(ZoneForm zone) {
        var properties = new ArrayList<>(each(
                "properties",
                zone.properties,
                property -> new ZoneProperty(required("type", property.type), required("hex", property.hex))));
        if (Boolean.TRUE.equals(zone.fabricEnforced)) {
            properties.addFirst(ZoneProperty.FABRIC_ENFORCED);
        }
        return new Zone(required("name", zone.name), toMembers(zone.members), properties);
    }

    private static List<ZoneMember> toMembers(@Nullable List<MemberForm> members) {
        return each("members", members, MemberForm::toMember);
    }

    private static <F, T> List<T> each(String field, @Nullable List<F> forms, Function<F, T> convert) {
        var items = new ArrayList<T>();
        for (F form : Objects.requireNonNullElse(forms, List.<F>of())) {
            items.add(within(field + "[" + items.size() + "]", () -> convert.apply(required("its content", form))));
        }
        return items;
    }

    private static <T> T within(String place, Supplier<T> reader) {
        try {
            return reader.get();
        } catch (BadInputException e) {
            throw new BadInputException(place + ": " + e.getMessage(), e);
        }
    }

    static <T> T required(String field, @Nullable T value) {
        if (value == null) {
            throw new BadInputException(field + " is missing");
        }
        return value;
    }
}
