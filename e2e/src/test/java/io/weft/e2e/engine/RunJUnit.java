package io.weft.e2e.engine;

import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;

import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.junit.platform.launcher.listeners.TestExecutionSummary;

/// Runs one test class where there is no Maven. Succeeds only if there were tests and every one passed.
public final class RunJUnit {
    private RunJUnit() {}

    public static void main(String[] args) {
        var listener = new SummaryGeneratingListener();
        LauncherFactory.create()
                .execute(
                        LauncherDiscoveryRequestBuilder.request()
                                .selectors(selectClass(args[0]))
                                .build(),
                        listener);
        TestExecutionSummary summary = listener.getSummary();
        summary.printFailuresTo(new PrintWriter(System.out, true, StandardCharsets.UTF_8), 12);
        long passed = summary.getTestsSucceededCount();
        System.out.println(passed + " of " + summary.getTestsFoundCount() + " passed");
        System.exit(
                passed > 0 && passed == summary.getTestsFoundCount() && summary.getTotalFailureCount() == 0 ? 0 : 1);
    }
}
