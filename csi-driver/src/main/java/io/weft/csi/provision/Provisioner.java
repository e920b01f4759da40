package io.weft.csi.provision;

import java.io.IOException;

/// One way of getting namespaces from a target. Each writes its intent to the [Ledger] before it changes the target.
interface Provisioner {
    /// Records a new entry and makes its namespace ready for use.
    Entry create(Target target, Order order) throws IOException;

    /// The same for an entry that an earlier call recorded, however far that call came.
    Entry resume(Target target, Order order, Entry unfinished) throws IOException;

    /// Gives back whatever the entry holds, in whatever phase, and then removes it.
    void delete(Target target, Entry entry) throws IOException;

    Room room(Target target) throws IOException;
}
