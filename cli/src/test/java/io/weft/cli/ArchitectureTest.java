package io.weft.cli;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.library.GeneralCodingRules;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// The rules of docs/architecture.md. They are held here because this module sees all the others.
class ArchitectureTest {
    private static final JavaClasses WEFT = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("io.weft");

    @Test
    void modulesUseOnlyWhatTheTableSays() {
        var modules = layeredArchitecture().consideringOnlyDependenciesInLayers();
        for (String name : "nvme blockdev fabric monitoring crds operator csi agent doctor cli".split(" ", -1)) {
            modules = modules.layer(name).definedBy("io.weft." + name + "..");
        }
        modules.whereLayer("nvme")
                .mayNotAccessAnyLayer()
                .whereLayer("blockdev")
                .mayNotAccessAnyLayer()
                .whereLayer("monitoring")
                .mayNotAccessAnyLayer()
                .whereLayer("fabric")
                .mayOnlyAccessLayers("nvme", "blockdev")
                .whereLayer("crds")
                .mayOnlyAccessLayers("nvme")
                .whereLayer("operator")
                .mayOnlyAccessLayers("nvme", "monitoring", "crds")
                .whereLayer("csi")
                .mayOnlyAccessLayers("nvme", "blockdev", "monitoring", "crds", "operator")
                .whereLayer("agent")
                .mayOnlyAccessLayers("nvme", "monitoring", "crds", "operator", "csi")
                .whereLayer("doctor")
                .mayOnlyAccessLayers("nvme", "blockdev", "crds", "operator", "csi")
                .check(WEFT);
    }

    @Test
    void packagesFormNoCycles() {
        slices().matching("io.weft.(*).(*)..").should().beFreeOfCycles().check(WEFT);
    }

    @ParameterizedTest(name = "{0} knows nothing of {1}")
    @CsvSource({
        "io.weft.nvme.., io.fabric8..",
        "io.weft.blockdev.., io.fabric8..",
        "io.weft.fabric.., io.fabric8..",
        "io.weft.csi.engine.., io.fabric8..",
        "io.weft.csi.engine.., io.weft.csi.mount..",
        "io.weft.nvme.wire.., io.weft.nvme.transport..",
        "io.weft.operator.plan.., io.weft.nvme.host..",
        "io.weft.fabric.target.., io.weft.fabric.cdc.."
    })
    void partsStayApart(String part, String stranger) {
        noClasses()
                .that()
                .resideInAPackage(part)
                .should()
                .dependOnClassesThat()
                .resideInAPackage(stranger)
                .check(WEFT);
    }

    @Test
    void aSessionsStateHasNoIoThreadsOrClock() {
        noClasses()
                .that()
                .haveNameMatching("io\\.weft\\.nvme\\.host\\.(SessionState|Admission|Check|Writers|Member)(\\$.*)?")
                .should()
                .dependOnClassesThat()
                .haveNameMatching("java\\.(io|nio|util\\.concurrent)\\..*|java\\.lang\\.(Thread|System)|io\\.netty\\..*"
                        + "|.*\\.(Platform|Controller|QueuePair|Mailbox)")
                .check(WEFT);
    }

    @Test
    void onlyTheCommandLineParsesArgumentsOrPrints() {
        var libraries = noClasses().that().resideOutsideOfPackage("io.weft.cli..");
        libraries.should().dependOnClassesThat().resideInAPackage("picocli..").check(WEFT);
        libraries.should(GeneralCodingRules.ACCESS_STANDARD_STREAMS).check(WEFT);
    }
}
