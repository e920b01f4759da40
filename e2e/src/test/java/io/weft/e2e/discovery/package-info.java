/// Discovery between real processes: with nvme-cli, nvme-stas and nvmet, and over multicast DNS.
@NullMarked
package io.weft.e2e.discovery;

import org.jspecify.annotations.NullMarked;
