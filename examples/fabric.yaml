# One CDC, one subsystem, and a zone that lets the database nodes find it. The two Secrets are not here: make them from
# the output of `weft key generate`, as docs/resources.md shows.
apiVersion: nvmeof.weft.io/v1alpha1
kind: DiscoveryController
metadata:
  name: main
spec:
  endpoints:
    - {address: 127.0.0.1, port: 8009}
  tls:
    secretRef: {name: cdc-psk}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeSubsystem
metadata:
  name: array-a
spec:
  nqn: nqn.2026-01.com.example:array-a
  ports:
    - {transport: tcp, address: 127.0.0.1, port: 4420, portId: 1}
  discoveryController: main
  tls:
    mode: Required
    secretRef: {name: array-a-psk}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: Zone
metadata:
  name: databases
spec:
  discoveryController: main
  hosts:
    - nodeSelector:
        matchLabels: {tier: db}
    - nqn: nqn.2026-01.com.example:backup-server
  subsystems:
    - name: array-a
