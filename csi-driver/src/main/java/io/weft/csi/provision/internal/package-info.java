/// What the rest of the driver needs of provisioning, beyond its public classes.
@NullMarked
package io.weft.csi.provision.internal;

import org.jspecify.annotations.NullMarked;
