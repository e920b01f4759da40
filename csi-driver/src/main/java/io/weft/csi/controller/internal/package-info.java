/// What the controller does beside CSI's own Controller service. It may change in any release.
@NullMarked
package io.weft.csi.controller.internal;

import org.jspecify.annotations.NullMarked;
