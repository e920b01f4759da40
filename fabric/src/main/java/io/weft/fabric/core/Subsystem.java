package io.weft.fabric.core;

import io.weft.nvme.Nqn;
import io.weft.nvme.wire.StatusException;

/// An NVM or discovery subsystem that a [Server] offers.
public interface Subsystem {
    /// Its unique name.
    Nqn nqn();

    /// A discovery subsystem also answers to [Nqn#DISCOVERY], and has no I/O queues.
    boolean isDiscovery();

    /// Decides whether the host may have a controller, and gives that controller its behaviour. It is
    /// asked once the host has passed whatever authentication is required of it, and may block.
    ///
    /// @throws StatusException to refuse, usually with Connect Invalid Host
    ControllerLogic admit(Association association) throws StatusException;
}
