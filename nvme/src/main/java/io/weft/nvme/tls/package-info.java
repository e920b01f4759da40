/// TLS 1.3 with pre-shared keys as a Netty handler (NVMe/TCP 3.6.1). BouncyCastle runs the handshake and hands over
/// the traffic secrets; records are then framed here and protected by the JDK's AES-GCM.
@NullMarked
package io.weft.nvme.tls;

import org.jspecify.annotations.NullMarked;
