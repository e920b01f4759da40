package io.weft.e2e.linux;

import io.weft.e2e.Guest;
import io.weft.nvme.Nqn;
import java.util.ArrayList;
import java.util.List;

/// TLS PSKs in the guest kernel's `.nvme` keyring, where both its host and its target look for them.
/// Closing this removes the keys that it added.
public final class Keyring implements AutoCloseable {
    private static final String NVME = "%:.nvme";

    private final Guest guest;
    private final List<String> serials = new ArrayList<>();

    public Keyring(Guest guest) {
        this.guest = guest;
        startHandshakeDaemon(guest);
    }

    static void startHandshakeDaemon(Guest guest) {
        guest.daemon("tlshd", "--stderr");
    }

    /// Adds a TLS PSK that is already derived.
    public void add(String identity, byte[] tlsPsk) {
        serials.add(guest.command("keyctl", "padd", "psk", identity, NVME)
                .input(tlsPsk)
                .output());
    }

    /// Adds a line of `weft key export` the way an administrator does.
    public void importLine(String line) {
        guest.command("nvme", "tls-key", "--import").input(line + "\n").output();
        serials.add(serialOf(line.substring(0, line.lastIndexOf(' '))));
    }

    /// The keyring may be listed but not searched.
    private String serialOf(String identity) {
        return guest.run("keyctl", "list", NVME)
                .lines()
                .filter(entry -> entry.endsWith(" psk: " + identity))
                .map(entry -> entry.substring(0, entry.indexOf(':')).strip())
                .findAny()
                .orElseThrow(() -> new AssertionError("the keyring has no key for " + identity));
    }

    /// Has nvme-cli derive and add the TLS PSK from a key in the interchange format.
    public void addDerivedByNvmeCli(Nqn host, Nqn subsystem, String key, int identityVersion) {
        String inserted = guest.run(
                "nvme",
                "check-tls-key",
                "--insert",
                "--hostnqn=" + host,
                "--subsysnqn=" + subsystem,
                "--identity=" + identityVersion,
                "--keydata=" + key);
        serials.add("0x" + inserted.substring(inserted.lastIndexOf(' ') + 1));
    }

    public String exportByNvmeCli() {
        return guest.run("nvme", "tls-key", "--export");
    }

    /// Of every key in the keyring, the kernel's own included.
    public List<String> identities() {
        return guest.run("keyctl", "list", NVME)
                .lines()
                .filter(line -> line.contains(" psk: "))
                .map(line -> line.replaceFirst(".*? psk: ", ""))
                .toList();
    }

    @Override
    public void close() {
        serials.forEach(serial -> guest.run("keyctl", "unlink", serial, NVME));
        serials.clear();
    }
}
