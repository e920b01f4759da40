package io.weft.fabric.cdc;

import java.util.List;
import java.util.Map;

/// Which hosts see how many ports of which subsystems.
///
/// @param subsystems how many ports each has registered, by name and in order
public record AccessMatrix(Map<String, Integer> subsystems, List<Row> hosts) {
    /// One host.
    ///
    /// @param visiblePorts by subsystem, leaving out those of which it sees none
    public record Row(String host, Map<String, Integer> visiblePorts) {
        public int visible(String subsystem) {
            return visiblePorts.getOrDefault(subsystem, 0);
        }
    }

    /// A picture of the matrix that needs nothing else to be shown.
    public String toSvg() {
        return new MatrixPicture(this).draw();
    }
}
