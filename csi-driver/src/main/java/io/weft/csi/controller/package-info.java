/// The CSI Controller service: it reads requests and writes answers, and leaves the work to io.weft.csi.provision.
@NullMarked
package io.weft.csi.controller;

import org.jspecify.annotations.NullMarked;
