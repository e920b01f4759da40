PRAGMA user_version = 2;
CREATE TABLE subsystem (
    nqn TEXT NOT NULL,
    serial TEXT NOT NULL,
    running_since_boot TEXT,
    unsafe_shutdowns INTEGER NOT NULL DEFAULT 0,
    initial_namespaces INTEGER NOT NULL DEFAULT 0,
    restricted INTEGER NOT NULL DEFAULT 0);
CREATE TABLE namespace (
    nsid INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL UNIQUE,
    blocks INTEGER NOT NULL,
    block_bytes INTEGER NOT NULL,
    snapshot INTEGER NOT NULL,
    complete INTEGER NOT NULL DEFAULT 0,
    attached INTEGER NOT NULL DEFAULT 0,
    reservation_type INTEGER NOT NULL DEFAULT 0,
    reservation_persists INTEGER NOT NULL DEFAULT 0,
    awaits_writer INTEGER NOT NULL DEFAULT 0);
CREATE TABLE registrant (
    nsid INTEGER NOT NULL REFERENCES namespace ON DELETE CASCADE,
    host_nqn TEXT NOT NULL,
    host_id TEXT NOT NULL,
    key INTEGER NOT NULL,
    holder INTEGER NOT NULL,
    PRIMARY KEY (nsid, host_nqn, host_id));
CREATE TABLE host (
    nsid INTEGER NOT NULL REFERENCES namespace ON DELETE CASCADE,
    nqn TEXT NOT NULL,
    PRIMARY KEY (nsid, nqn));
INSERT INTO subsystem VALUES ('nqn.2026-01.com.example:array', '0123456789abcdef0123', NULL, 0, 1, 1);
INSERT INTO namespace VALUES (5, '6f1c2a9e-3b5d-4c7f-8a10-92d4e6b8c0f1', 256, 4096, 0, 1, 1, 1, 1, 1);
INSERT INTO registrant VALUES (5, 'nqn.2026-01.com.example:gamma', '0b7e5c1a-8d2f-4e63-9a40-5c6d7e8f9012', 42, 1);
INSERT INTO host VALUES (5, 'nqn.2026-01.com.example:alpha');
