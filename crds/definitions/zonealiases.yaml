# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: zonealiases.nvmeof.weft.io
spec:
  group: nvmeof.weft.io
  names:
    kind: ZoneAlias
    plural: zonealiases
    singular: zonealias
    categories:
    - weft
  scope: Cluster
  versions:
  - name: v1alpha1
    schema:
      openAPIV3Schema:
        properties:
          spec:
            properties:
              hosts:
                description: What the alias stands for among a Zone's hosts.
                items:
                  properties:
                    address:
                      description: "Only this IP address. On its own, whoever has the address."
                      maxLength: 45
                      type: string
                      x-kubernetes-validations:
                      - message: must be an IP address
                        rule: "self.matches('^(([0-9a-fA-F]{1,4}:){7}[0-9a-fA-F]{1,4}|(([0-9a-fA-F]{1,4}:){6})?((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]))$') || (self.matches('^([0-9a-fA-F]{1,4}(:[0-9a-fA-F]{1,4})*)?::(([0-9a-fA-F]{1,4}:)*([0-9a-fA-F]{1,4}|((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])))?$') && !self.matches('^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])'))"
                    addressFamily:
                      description: Only the IPv4 or the IPv6 addresses of the port with that portId.
                      enum:
                      - IPv4
                      - IPv6
                      type: string
                    alias:
                      description: "The name of a ZoneAlias, whose hosts or subsystems stand here."
                      maxLength: 63
                      pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                      type: string
                    name:
                      description: "The name of a Node, among hosts, or of an NvmeSubsystem, among subsystems."
                      maxLength: 253
                      pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                      type: string
                    nodeSelector:
                      description: The nodes with these labels. For hosts only.
                      properties:
                        matchExpressions:
                          description: Requirements that a node's labels must all meet.
                          items:
                            properties:
                              key:
                                description: The label's key.
                                maxLength: 317
                                minLength: 1
                                type: string
                              operator:
                                description: "In, NotIn, Exists or DoesNotExist."
                                enum:
                                - DoesNotExist
                                - Exists
                                - In
                                - NotIn
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                            x-kubernetes-validations:
                            - message: In and NotIn need values; Exists and DoesNotExist take none
                              rule: (self.operator == 'In' || self.operator == 'NotIn') == (has(self.values) && size(self.values) > 0)
                          maxItems: 16
                          type: array
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: "Labels that a node must have, with these values."
                          type: object
                      type: object
                    nqn:
                      description: "The NQN of any host or subsystem, inside the cluster or not."
                      maxLength: 223
                      type: string
                      x-kubernetes-validations:
                      - message: "must be a name such as nqn.2026-01.com.example:name, without blanks"
                        rule: "self.matches('^[^ \\\\t\\\\r\\\\n]+$')"
                    port:
                      description: Only this TCP or UDP port of the address.
                      maximum: 65535.0
                      minimum: 1.0
                      type: integer
                    portId:
                      description: Only the port with this PORTID.
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    protocol:
                      description: "The IP protocol that goes with address or addressFamily: tcp (the default), or udp for RoCE."
                      enum:
                      - tcp
                      - udp
                      type: string
                  type: object
                  x-kubernetes-validations:
                  - message: "give only one of name, nqn, nodeSelector and alias"
                    rule: "[has(self.name), has(self.nqn), has(self.nodeSelector), has(self.alias)].filter(x, x).size() <= 1"
                  - message: "give one of name, nqn, nodeSelector, alias and address"
                    rule: has(self.name) || has(self.nqn) || has(self.nodeSelector) || has(self.alias) || has(self.address)
                  - message: an alias cannot be narrowed by address or portId
                    rule: '!has(self.alias) || !(has(self.address) || has(self.portId))'
                  - message: port needs an address
                    rule: '!has(self.port) || has(self.address)'
                  - message: "portId with an address also needs a port, and a name or nqn"
                    rule: '!has(self.portId) || !has(self.address) || (has(self.port) && (has(self.name) || has(self.nqn) || has(self.nodeSelector)))'
                  - message: addressFamily needs a portId and no address
                    rule: '!has(self.addressFamily) || (has(self.portId) && !has(self.address))'
                  - message: protocol needs an address or an addressFamily
                    rule: '!has(self.protocol) || has(self.address) || has(self.addressFamily)'
                maxItems: 1024
                type: array
                x-kubernetes-validations:
                - message: an alias cannot hold another alias
                  rule: "self.all(m, !has(m.alias))"
              subsystems:
                description: What the alias stands for among a Zone's subsystems.
                items:
                  properties:
                    address:
                      description: "Only this IP address. On its own, whoever has the address."
                      maxLength: 45
                      type: string
                      x-kubernetes-validations:
                      - message: must be an IP address
                        rule: "self.matches('^(([0-9a-fA-F]{1,4}:){7}[0-9a-fA-F]{1,4}|(([0-9a-fA-F]{1,4}:){6})?((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9]))$') || (self.matches('^([0-9a-fA-F]{1,4}(:[0-9a-fA-F]{1,4})*)?::(([0-9a-fA-F]{1,4}:)*([0-9a-fA-F]{1,4}|((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])[.]){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])))?$') && !self.matches('^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])'))"
                    addressFamily:
                      description: Only the IPv4 or the IPv6 addresses of the port with that portId.
                      enum:
                      - IPv4
                      - IPv6
                      type: string
                    alias:
                      description: "The name of a ZoneAlias, whose hosts or subsystems stand here."
                      maxLength: 63
                      pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                      type: string
                    name:
                      description: "The name of a Node, among hosts, or of an NvmeSubsystem, among subsystems."
                      maxLength: 253
                      pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                      type: string
                    nodeSelector:
                      description: The nodes with these labels. For hosts only.
                      properties:
                        matchExpressions:
                          description: Requirements that a node's labels must all meet.
                          items:
                            properties:
                              key:
                                description: The label's key.
                                maxLength: 317
                                minLength: 1
                                type: string
                              operator:
                                description: "In, NotIn, Exists or DoesNotExist."
                                enum:
                                - DoesNotExist
                                - Exists
                                - In
                                - NotIn
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                            x-kubernetes-validations:
                            - message: In and NotIn need values; Exists and DoesNotExist take none
                              rule: (self.operator == 'In' || self.operator == 'NotIn') == (has(self.values) && size(self.values) > 0)
                          maxItems: 16
                          type: array
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: "Labels that a node must have, with these values."
                          type: object
                      type: object
                    nqn:
                      description: "The NQN of any host or subsystem, inside the cluster or not."
                      maxLength: 223
                      type: string
                      x-kubernetes-validations:
                      - message: "must be a name such as nqn.2026-01.com.example:name, without blanks"
                        rule: "self.matches('^[^ \\\\t\\\\r\\\\n]+$')"
                    port:
                      description: Only this TCP or UDP port of the address.
                      maximum: 65535.0
                      minimum: 1.0
                      type: integer
                    portId:
                      description: Only the port with this PORTID.
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    protocol:
                      description: "The IP protocol that goes with address or addressFamily: tcp (the default), or udp for RoCE."
                      enum:
                      - tcp
                      - udp
                      type: string
                  type: object
                  x-kubernetes-validations:
                  - message: "give only one of name, nqn, nodeSelector and alias"
                    rule: "[has(self.name), has(self.nqn), has(self.nodeSelector), has(self.alias)].filter(x, x).size() <= 1"
                  - message: "give one of name, nqn, nodeSelector, alias and address"
                    rule: has(self.name) || has(self.nqn) || has(self.nodeSelector) || has(self.alias) || has(self.address)
                  - message: an alias cannot be narrowed by address or portId
                    rule: '!has(self.alias) || !(has(self.address) || has(self.portId))'
                  - message: port needs an address
                    rule: '!has(self.port) || has(self.address)'
                  - message: "portId with an address also needs a port, and a name or nqn"
                    rule: '!has(self.portId) || !has(self.address) || (has(self.port) && (has(self.name) || has(self.nqn) || has(self.nodeSelector)))'
                  - message: addressFamily needs a portId and no address
                    rule: '!has(self.addressFamily) || (has(self.portId) && !has(self.address))'
                  - message: protocol needs an address or an addressFamily
                    rule: '!has(self.protocol) || has(self.address) || has(self.addressFamily)'
                maxItems: 1024
                type: array
                x-kubernetes-validations:
                - message: "a nodeSelector selects hosts, not subsystems"
                  rule: "self.all(m, !has(m.nodeSelector))"
                - message: an alias cannot hold another alias
                  rule: "self.all(m, !has(m.alias))"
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
              observedGeneration:
                description: The generation that this status describes.
                type: integer
            type: object
            description: What was last observed.
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 63 characters long
          rule: size(self.metadata.name) <= 63
        description: A named list of members that Zones can share.
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - jsonPath: ".status.conditions[?(@.type==\"Ready\")].status"
      name: Ready
      type: string
    - jsonPath: ".status.conditions[?(@.type==\"Ready\")].reason"
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
