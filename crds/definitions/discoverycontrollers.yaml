# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: discoverycontrollers.nvmeof.weft.io
spec:
  group: nvmeof.weft.io
  names:
    kind: DiscoveryController
    plural: discoverycontrollers
    singular: discoverycontroller
    categories:
    - weft
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: ".spec.endpoints[*].address"
      name: Address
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
              endpoints:
                description: The CDCs. Each is independent of the others.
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
                      description: "The TCP port, usually 8009."
                      maximum: 65535.0
                      minimum: 1.0
                      type: integer
                  required:
                  - address
                  - port
                  type: object
                maxItems: 8
                minItems: 1
                type: array
                x-kubernetes-validations:
                - message: lists an endpoint twice
                  rule: "self.all(a, self.exists_one(b, a.address == b.address && a.port == b.port))"
              tls:
                description: "How the operator and the nodes secure their connections. Without it, they use plain text."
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
            - endpoints
            type: object
            x-kubernetes-validations:
            - message: dhchap.concatenate makes its own TLS keys; leave out tls
              rule: '!has(self.dhchap) || !self.dhchap.concatenate || !has(self.tls) || self.tls.mode == ''Disabled'''
            description: What is wanted.
          status:
            properties:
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
                description: The state of the CDCs' key.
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
              managerNqn:
                description: The NQN that the operator connects as. Each CDC must know it as a manager.
                type: string
              observedGeneration:
                description: The generation that this status describes.
                type: integer
            type: object
            description: What was last observed.
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 63 characters long
          rule: size(self.metadata.name) <= 63
        description: A set of independent Centralized Discovery controllers that are all told the same registrations and zones.
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
