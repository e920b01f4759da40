# Generated from the classes in io.weft.crds by DefinitionsTest. Do not edit.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: nvmevolumes.nvmeof.weft.io
spec:
  group: nvmeof.weft.io
  names:
    kind: NvmeVolume
    plural: nvmevolumes
    singular: nvmevolume
    categories:
    - weft
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.capacityBytes
      name: Bytes
      priority: 0
      type: integer
    - jsonPath: .spec.subsystem
      name: Subsystem
      priority: 0
      type: string
    - jsonPath: .spec.type
      name: Type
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
              backend:
                description: "What made the volume. Without it, the type and the target tell."
                enum:
                - Agent
                - NamespaceManagement
                - Pool
                - WeftTarget
                type: string
              blockSize:
                description: The size of a logical block in bytes.
                minimum: 512.0
                type: integer
              capacityBytes:
                description: The size in bytes.
                minimum: 0.0
                type: integer
              earlierNamespaces:
                description: "While a target that picks the UUID itself is creating the namespace: the NSIDs that it had before."
                items:
                  type: integer
                type: array
              encrypted:
                description: True if nodes keep LUKS2 on it. Its header is then part of capacityBytes.
                type: boolean
              handle:
                description: "The CSI volume or snapshot ID, once the namespace's UUID or NGUID is known."
                maxLength: 128
                type: string
              limits:
                description: The limits that have been changed since the volume was provisioned.
                properties:
                  maxBytesPerSecond:
                    description: "Bytes read and written a second, or 0 for no limit."
                    minimum: 0.0
                    type: integer
                  maxIops:
                    description: "Requests a second, or 0 for no limit."
                    minimum: 0.0
                    type: integer
                type: object
              phase:
                description: "Creating, Ready or Deleting."
                enum:
                - Creating
                - Deleting
                - Ready
                type: string
              reservations:
                description: Whether the namespace supported reservations when the volume was provisioned.
                type: boolean
              source:
                description: The ID of the volume or snapshot that this one began as a copy of.
                maxLength: 512
                type: string
              subsystem:
                description: The NvmeSubsystem that holds the volume. It cannot be deleted while this record exists.
                maxLength: 63
                pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                type: string
              type:
                description: "Volume or Snapshot on a namespace that Weft created, PoolVolume, or a Request to an agent."
                enum:
                - PoolVolume
                - Request
                - Snapshot
                - Volume
                type: string
            required:
            - blockSize
            - capacityBytes
            - phase
            - subsystem
            - type
            type: object
            description: What is wanted.
          status:
            properties:
              answer:
                description: What an agent has made of this generation.
                properties:
                  bytes:
                    description: The size of the volume or snapshot.
                    type: integer
                  message:
                    description: "The cause, unless it is done."
                    type: string
                  outcome:
                    description: "Done, Missing if there is no such volume, Full, or Failed."
                    enum:
                    - Done
                    - Failed
                    - Full
                    - Missing
                    type: string
                  snapshot:
                    description: Whether it is a snapshot.
                    type: boolean
                required:
                - outcome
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
              observedGeneration:
                description: The generation that this status describes.
                type: integer
            type: object
            description: What was last observed.
        type: object
        description: The record of a provisioned volume or snapshot. The CSI controller writes it.
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
