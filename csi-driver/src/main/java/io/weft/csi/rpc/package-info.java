/// gRPC over Unix sockets, shared by the CSI services and the engine.
@NullMarked
package io.weft.csi.rpc;

import org.jspecify.annotations.NullMarked;
