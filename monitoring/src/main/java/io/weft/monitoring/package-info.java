/// The HTTP endpoint through which a long-running process shows its metrics and its health.
@NullMarked
package io.weft.monitoring;

import org.jspecify.annotations.NullMarked;
