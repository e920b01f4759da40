package io.weft.blockdev;

import io.netty.channel.EventLoop;

/// Where a device's data lives.
@FunctionalInterface
public interface BlockBackend {
    /// Called once for each of the device's queues, on its event loop.
    Queue openQueue(EventLoop loop);

    /// Takes the requests of one event loop, and completes them on it. It never blocks, and it holds a request for as
    /// long as there is hope: the device sets no time limit.
    @FunctionalInterface
    interface Queue {
        /// The request is aligned, lies within the device, and changes nothing if the device is read-only.
        void submit(BlockRequest request);
    }
}
