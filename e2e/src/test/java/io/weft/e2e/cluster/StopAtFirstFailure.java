package io.weft.e2e.cluster;

import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.TestWatcher;
import org.opentest4j.TestAbortedException;

/// For tests that build on each other: after one has failed, the rest would only wait out their time limits.
final class StopAtFirstFailure implements TestWatcher, BeforeEachCallback {
    private String failed;

    @Override
    public void testFailed(ExtensionContext context, Throwable cause) {
        failed = context.getRequiredTestMethod().getName();
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        if (failed != null) {
            throw new TestAbortedException("it builds on " + failed + ", which failed");
        }
    }
}
