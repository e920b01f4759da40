# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: nvmehosts.nvmeof.weft.io
spec:
  group: nvmeof.weft.io
  names:
    kind: NvmeHost
    plural: nvmehosts
    singular: nvmehost
    categories:
    - weft
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.hostNqn
      name: NQN
      priority: 0
      type: string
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
              addresses:
                description: The IP addresses that the host connects from.
                items:
                  type: string
                maxItems: 64
                type: array
              hostId:
                description: "The Host Identifier, a UUID in lower case."
                maxLength: 36
                pattern: "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"
                type: string
              hostNqn:
                description: "The host's NQN. Keys are derived for it, so it cannot change."
                maxLength: 223
                type: string
                x-kubernetes-validations:
                - message: "must be a name such as nqn.2026-01.com.example:name, without blanks"
                  rule: "self.matches('^[^ \\\\t\\\\r\\\\n]+$')"
                - message: "cannot change, because keys are derived for it; delete the NvmeHost to let the node publish a new one"
                  rule: self == oldSelf
              keysInUse:
                description: The key generations that the host's open connections use.
                items:
                  properties:
                    generation:
                      description: The generation of their key.
                      minimum: 1.0
                      type: integer
                    owner:
                      description: What the connections lead to.
                      properties:
                        kind:
                          description: NvmeSubsystem or DiscoveryController.
                          pattern: ^(NvmeSubsystem|DiscoveryController)$
                          type: string
                        name:
                          description: The resource's name.
                          maxLength: 63
                          pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                          type: string
                      required:
                      - kind
                      - name
                      type: object
                  required:
                  - generation
                  - owner
                  type: object
                maxItems: 4096
                type: array
              publicKey:
                description: "The public key to seal keys to, in base64. Without it the host gets none."
                maxLength: 1024
                type: string
            required:
            - hostId
            - hostNqn
            type: object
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
                description: "The host's keys: every accepted generation, for everything that it may reach."
                items:
                  properties:
                    generation:
                      description: The key's generation. A host prefers the highest that works.
                      type: integer
                    identityVersion:
                      default: 1
                      description: The version of PSK identity that goes with that key.
                      type: integer
                    owner:
                      description: What the key is for.
                      properties:
                        kind:
                          description: NvmeSubsystem or DiscoveryController.
                          pattern: ^(NvmeSubsystem|DiscoveryController)$
                          type: string
                        name:
                          description: The resource's name.
                          maxLength: 63
                          pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                          type: string
                      required:
                      - kind
                      - name
                      type: object
                    sealed:
                      description: "This host's TLS key, sealed to its public key."
                      type: string
                    sealedDhchap:
                      description: "This host's DH-HMAC-CHAP secrets, sealed likewise."
                      type: string
                  required:
                  - generation
                  - owner
                  type: object
                type: array
              observedGeneration:
                description: The generation that this status describes.
                type: integer
              publicKey:
                description: The public key that the keys are sealed to.
                type: string
              subsystems:
                description: The NvmeSubsystems that the host may reach.
                items:
                  type: string
                type: array
            type: object
            description: What was last observed.
        type: object
        description: A node as an NVMe host. The node writes the spec; the operator writes the status.
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
