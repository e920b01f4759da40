package io.weft.fabric.target;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.target.Viewer.Scene;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Notice;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntPredicate;
import java.util.function.Predicate;

/// This target's I/O controllers, each until its last command has ended, and the states of the ports that they are on.
final class Controllers {
    final PortStates portStates;

    private final Set<StorageController> all = ConcurrentHashMap.newKeySet();

    Controllers(int ports) {
        portStates = new PortStates(ports);
    }

    void add(StorageController controller) {
        all.add(controller);
    }

    void remove(StorageController controller) {
        all.remove(controller);
    }

    List<Integer> ids() {
        return all.stream()
                .map(controller -> controller.association.id())
                .sorted()
                .toList();
    }

    void namespaceChanged(int nsid, Scene before, Scene after) {
        all.stream()
                .filter(controller -> controller.viewer.notices(before, after))
                .forEach(controller -> controller.namespaceChanged(nsid));
    }

    void accessChanged(IntPredicate ports) {
        portStates.countChange();
        all.stream()
                .filter(controller -> ports.test(controller.port))
                .forEach(controller -> controller.association.raise(Notice.ASYMMETRIC_ACCESS_CHANGED));
    }

    void closeIf(Predicate<Association> condition, String reason) {
        all.stream()
                .map(controller -> controller.association)
                .filter(condition)
                .forEach(association -> association.close(reason));
    }

    /// Stops a controller for its host, and says whether it was one of these.
    boolean reset(ControllerInstance instance, Nqn host, Lifetime lifetime) throws IOException {
        for (StorageController controller : all) {
            if (controller.association.resetIfNamed(instance, host, lifetime)) {
                return true;
            }
        }
        return false;
    }
}
