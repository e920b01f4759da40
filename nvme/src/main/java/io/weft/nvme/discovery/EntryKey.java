package io.weft.nvme.discovery;

import io.weft.nvme.Nqn;

/// What tells one registered entry from another (TP 8010, Figure NEW.10). The field that the type leaves out is blank,
/// so two entries match exactly when their keys are equal.
public record EntryKey(Type type, Nqn nqn, TransportAddress address, Octets addressSubtype, int portId) {
    /// EKTYPE.
    public enum Type {
        PORT_ID(0x3f),
        ADDRESS(0x5f);

        final int code;

        Type(int code) {
            this.code = code;
        }

        public EntryKey of(DiscoveryEntry entry) {
            TransportAddress address = entry.address();
            return switch (this) {
                case PORT_ID -> {
                    var anywhere = new TransportAddress(address.type(), address.family(), "", address.service());
                    yield new EntryKey(this, entry.nqn(), anywhere, entry.addressSubtype(), entry.portId());
                }
                case ADDRESS -> new EntryKey(this, entry.nqn(), address.canonical(), entry.addressSubtype(), 0);
            };
        }
    }

    public boolean matches(DiscoveryEntry entry) {
        return nqn.equals(entry.nqn()) && equals(type.of(entry));
    }
}
