/// In-band authentication with DH-HMAC-CHAP, and the TLS keys that it generates for secure channel concatenation
/// (Base 8.3.4, NVMe/TCP 3.6.1.4). Both sides, free of any transport or timer.
@NullMarked
package io.weft.nvme.auth;

import org.jspecify.annotations.NullMarked;
