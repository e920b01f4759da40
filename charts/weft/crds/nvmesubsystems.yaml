# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: nvmesubsystems.nvmeof.weft.io
spec:
  group: nvmeof.weft.io
  names:
    kind: NvmeSubsystem
    plural: nvmesubsystems
    singular: nvmesubsystem
    categories:
    - weft
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.nqn
      name: NQN
      priority: 0
      type: string
    - jsonPath: .spec.tls.mode
      name: TLS
      priority: 0
      type: string
    - jsonPath: .status.keys.generation
      name: Key
      priority: 0
      type: integer
    - jsonPath: ".status.conditions[?(@.type==\"Ready\")].status"
      name: Ready
      type: string
    - jsonPath: ".status.conditions[?(@.type==\"Ready\")].reason"
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        properties:
          spec:
            properties:
              accessControl:
                description: Whether the target shows a node only the volumes that are attached to it. It can be switched under running pods. The condition AccessControlled says whether it is in force.
                type: boolean
              agent:
                description: Whether 'weft agent' on the storage server makes the subsystem and its volumes.
                type: boolean
              connection:
                description: How nodes connect.
                properties:
                  dataDigest:
                    default: false
                    description: Whether NVMe/TCP data carries a CRC. TLS makes it needless.
                    type: boolean
                  headerDigest:
                    default: false
                    description: Whether NVMe/TCP headers carry a CRC. TLS makes it needless.
                    type: boolean
                  pathPolicy:
                    default: RoundRobin
                    description: "How I/O is spread over the paths: RoundRobin or QueueDepth."
                    enum:
                    - QueueDepth
                    - RoundRobin
                    type: string
                  reconnectLimitSeconds:
                    default: 0
                    description: How long I/O waits for a lost subsystem before it fails. 0 waits for ever.
                    minimum: 0.0
                    type: integer
                type: object
              dhchap:
                description: "How hosts authenticate in band. Without it, they do not."
                properties:
                  concatenate:
                    default: false
                    description: "Whether hosts generate a TLS key as they authenticate, and then connect with it."
                    type: boolean
                  secretRef:
                    description: "The Secret whose data key 'dhchap' holds the hosts' secret and, for two-way authentication, the controller's after a blank. Editing it starts a rotation."
                    properties:
                      name:
                        description: The name of a Secret in Weft's namespace.
                        maxLength: 253
                        pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                        type: string
                    required:
                    - name
                    type: object
                required:
                - secretRef
                type: object
              discovery:
                description: "The target's own discovery controller, to read the ports from instead of listing them."
                properties:
                  address:
                    description: An IP address or a host name.
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - message: "must be an IP address or a host name, without brackets or a port"
                      rule: "self.matches('^(([0-9a-fA-F]{1,4}:){7}[0-9a-fA-F]{1,4}|(([0-9a-fA-F]{1,4}:){6})?((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]))$') || (self.matches('^([0-9a-fA-F]{1,4}(:[0-9a-fA-F]{1,4})*)?::(([0-9a-fA-F]{1,4}:)*([0-9a-fA-F]{1,4}|((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])))?$') && !self.matches('^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])')) || (self.matches('^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && !self.matches('^[0-9.]+$'))"
                  port:
                    description: "The TCP port, usually 8009."
                    maximum: 65535.0
                    minimum: 1.0
                    type: integer
                  secretRef:
                    description: "The Secret with the discovery controller's key. Without it, the log is read in plain text."
                    properties:
                      name:
                        description: The name of a Secret in Weft's namespace.
                        maxLength: 253
                        pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                        type: string
                    required:
                    - name
                    type: object
                required:
                - address
                - port
                type: object
              discoveryController:
                description: The DiscoveryController to register with. Without it every node may use the ports directly.
                maxLength: 63
                pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                type: string
              habits:
                description: What the target does not report of itself.
                properties:
                  sharedReservations:
                    description: "Whether a reservation taken through one port holds on all. If false, Weft takes none, and volumes are not fenced. The default is false for Ceph's gateways and true for other targets."
                    type: boolean
                type: object
              nqn:
                description: "The subsystem's NQN. Volumes are named by it, so it cannot change."
                maxLength: 223
                type: string
                x-kubernetes-validations:
                - message: "must be a name such as nqn.2026-01.com.example:name, without blanks"
                  rule: "self.matches('^[^ \\\\t\\\\r\\\\n]+$')"
                - message: "cannot change, because volumes are named by it; create another NvmeSubsystem"
                  rule: self == oldSelf
              pool:
                description: "Existing namespaces to provision volumes from, for a target that cannot create them. Each is zeroed when its volume is deleted."
                items:
                  properties:
                    existingData:
                      default: Refuse
                      description: "If it holds data when it is claimed: Refuse passes it over, Adopt hands the data to the claim, and Wipe zeroes it."
                      enum:
                      - Adopt
                      - Refuse
                      - Wipe
                      type: string
                    id:
                      description: "The namespace's UUID, or its NGUID as 32 hexadecimal digits, in lower case."
                      maxLength: 36
                      pattern: "^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})$"
                      type: string
                  required:
                  - id
                  type: object
                maxItems: 4096
                type: array
              ports:
                description: Where the subsystem listens.
                items:
                  properties:
                    address:
                      description: An IP address or a host name.
                      maxLength: 253
                      type: string
                      x-kubernetes-validations:
                      - message: "must be an IP address or a host name, without brackets or a port"
                        rule: "self.matches('^(([0-9a-fA-F]{1,4}:){7}[0-9a-fA-F]{1,4}|(([0-9a-fA-F]{1,4}:){6})?((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]))$') || (self.matches('^([0-9a-fA-F]{1,4}(:[0-9a-fA-F]{1,4})*)?::(([0-9a-fA-F]{1,4}:)*([0-9a-fA-F]{1,4}|((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])))?$') && !self.matches('^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])')) || (self.matches('^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && !self.matches('^[0-9.]+$'))"
                    port:
                      description: "The transport's port, usually 4420."
                      maximum: 65535.0
                      minimum: 1.0
                      type: integer
                    portId:
                      default: 1
                      description: The subsystem's own number for this port (PORTID).
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    transport:
                      default: tcp
                      description: tcp or rdma.
                      enum:
                      - rdma
                      - tcp
                      type: string
                  required:
                  - address
                  - port
                  type: object
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - message: lists a port twice
                  rule: "self.all(a, self.exists_one(b, a.address == b.address && a.port == b.port && a.transport == b.transport))"
              tls:
                description: "How hosts secure their connections. Without it, they use plain text."
                properties:
                  derivation:
                    default: spec
                    description: "How keys are derived: spec, or libnvme or libnvme-old-openssl for keyrings that nvme-cli before 2.16 filled."
                    maxLength: 24
                    type: string
                    x-kubernetes-validations:
                    - message: "must be spec, libnvme or libnvme-old-openssl"
                      rule: "self in ['spec', 'libnvme', 'libnvme-old-openssl']"
                  generateKey:
                    default: false
                    description: "Whether the operator creates the Secret, with a new key, if it is missing."
                    type: boolean
                  identityVersion:
                    default: 1
                    description: The version of PSK identity that the target knows. SPDK needs 0.
                    maximum: 1.0
                    minimum: 0.0
                    type: integer
                  mode:
                    default: Required
                    description: Required never uses plain text; Permitted does where TLS fails; Disabled always does.
                    enum:
                    - Disabled
                    - Permitted
                    - Required
                    type: string
                  rotateEvery:
                    description: "How often the operator writes a new key into the Secret, such as 720h or 1h30m."
                    maxLength: 24
                    type: string
                    x-kubernetes-validations:
                    - message: "must be hours, minutes and seconds, such as 720h or 1h30m"
                      rule: "self.matches('^(([0-9]{1,6})h)?(([0-9]{1,6})m)?(([0-9]{1,6})s)?$') && duration(self) >= duration('1s')"
                  secretRef:
                    description: The Secret whose data key 'psk' holds the key. Editing it starts a rotation.
                    properties:
                      name:
                        description: The name of a Secret in Weft's namespace.
                        maxLength: 253
                        pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                        type: string
                    required:
                    - name
                    type: object
                type: object
                x-kubernetes-validations:
                - message: secretRef is required unless mode is Disabled
                  rule: self.mode == 'Disabled' || has(self.secretRef)
            required:
            - nqn
            type: object
            x-kubernetes-validations:
            - message: give either ports or discovery
              rule: "has(self.ports) && size(self.ports) > 0 ? !has(self.discovery) : has(self.discovery)"
            - message: dhchap.concatenate makes its own TLS keys; leave out tls
              rule: '!has(self.dhchap) || !self.dhchap.concatenate || !has(self.tls) || self.tls.mode == ''Disabled'''
            - message: "with agent, list the ports, leave out pool, and give tls or dhchap"
              rule: '!has(self.agent) || !self.agent || (has(self.ports) && !has(self.pool) && (has(self.dhchap) || has(self.tls) && self.tls.mode != ''Disabled''))'
            description: What is wanted.
          status:
            properties:
              agent:
                description: What the subsystem's agent says of its server.
                properties:
                  blockSize:
                    description: The size of every volume's logical blocks.
                    minimum: 512.0
                    type: integer
                  freeBytes:
                    description: "The bytes that can be written before the pool takes no new volumes, in steps of 1%."
                    type: integer
                  pool:
                    description: The UUID of the thin pool. An agent with another pool leaves the subsystem alone.
                    type: string
                  poolBytes:
                    description: "The size of the pool, and so of the largest volume."
                    type: integer
                  reservations:
                    description: Whether volumes take reservations.
                    type: boolean
                  unitBytes:
                    description: The sizes of volumes are multiples of this.
                    minimum: 512.0
                    type: integer
                required:
                - blockSize
                - freeBytes
                - pool
                - poolBytes
                - reservations
                - unitBytes
                type: object
              conditions:
                description: "What holds, and what to do where it does not."
                items:
                  properties:
                    lastTransitionTime:
                      description: "When the status last changed, in RFC 3339 form."
                      type: string
                    message:
                      description: "The cause and the next step, for people."
                      type: string
                    observedGeneration:
                      description: The generation that the condition describes.
                      type: integer
                    reason:
                      description: "The cause, in one CamelCase word."
                      type: string
                    status:
                      description: "True, False or Unknown."
                      pattern: ^(True|False|Unknown)$
                      type: string
                    type:
                      description: What the condition is about.
                      type: string
                  required:
                  - lastTransitionTime
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys:
                - type
              keys:
                description: The state of the subsystem's key.
                properties:
                  accepted:
                    description: "Every generation that is still accepted, oldest first."
                    items:
                      type: integer
                    type: array
                  generation:
                    description: The newest generation of the key. The first is 1.
                    type: integer
                  laggingHosts:
                    description: The hosts that keep an older generation from being retired; the first 100.
                    items:
                      type: string
                    type: array
                  targetSecret:
                    description: "The Secret of per-host keys, for the target or CDC to load."
                    type: string
                type: object
              observedGeneration:
                description: The generation that this status describes.
                type: integer
              ports:
                description: "The ports as last found, where the spec gives a discovery controller or host names."
                items:
                  properties:
                    address:
                      description: An IP address or a host name.
                      maxLength: 253
                      type: string
                      x-kubernetes-validations:
                      - message: "must be an IP address or a host name, without brackets or a port"
                        rule: "self.matches('^(([0-9a-fA-F]{1,4}:){7}[0-9a-fA-F]{1,4}|(([0-9a-fA-F]{1,4}:){6})?((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]))$') || (self.matches('^([0-9a-fA-F]{1,4}(:[0-9a-fA-F]{1,4})*)?::(([0-9a-fA-F]{1,4}:)*([0-9a-fA-F]{1,4}|((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])))?$') && !self.matches('^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])')) || (self.matches('^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && !self.matches('^[0-9.]+$'))"
                    port:
                      description: "The transport's port, usually 4420."
                      maximum: 65535.0
                      minimum: 1.0
                      type: integer
                    portId:
                      default: 1
                      description: The subsystem's own number for this port (PORTID).
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    transport:
                      default: tcp
                      description: tcp or rdma.
                      enum:
                      - rdma
                      - tcp
                      type: string
                  required:
                  - address
                  - port
                  type: object
                maxItems: 256
                type: array
            type: object
            description: What was last observed.
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 63 characters long
          rule: size(self.metadata.name) <= 63
        description: "An NVM subsystem on a storage target: its name, its ports and its key."
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
