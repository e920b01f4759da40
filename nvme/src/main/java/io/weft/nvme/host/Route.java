package io.weft.nvme.host;

/// A way to one namespace from one event loop, through a controller that has shown that it has that namespace.
record Route(Connection connection, Lane queue, int nsid, boolean zeroesByDeallocating) {}
