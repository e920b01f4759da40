# Zones for a CDC that runs without Kubernetes:
#   weft zones configure --state-dir DIR -f zones.yaml
#   weft zones activate --state-dir DIR production
version: 1
aliases:
  - name: database-servers
    members:
      - {role: host, nqn: "nqn.2026-01.com.example:db-1"}
      - {role: host, nqn: "nqn.2026-01.com.example:db-2"}
groups:
  - name: production
    zones:
      - name: databases
        members:
          - {alias: database-servers}
          - {role: subsystem, nqn: "nqn.2026-01.com.example:array-a"}
      # Whichever host connects from this address sees one port of array-a, and all of array-b.
      - name: backup
        fabricEnforced: true
        members:
          - {role: host, address: 192.0.2.40, protocol: tcp}
          - {role: subsystem, nqn: "nqn.2026-01.com.example:array-a", portId: 2}
          - {role: subsystem, nqn: "nqn.2026-01.com.example:array-b"}
