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
              capacityBytes:
                description: "The size that was asked for, in bytes."
                minimum: 0.0
                type: integer
              subsystem:
                description: The NvmeSubsystem that holds the volume. It cannot be deleted while this record exists.
                maxLength: 63
                pattern: "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"
                type: string
            required:
            - capacityBytes
            - subsystem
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
              namespaceId:
                description: "The UUID or NGUID of the namespace, once it exists."
                type: string
              observedGeneration:
                description: The generation that this status describes.
                type: integer
            type: object
            description: What was last observed.
        type: object
        description: The record of a provisioned volume. The CSI controller writes it.
        required:
        - spec
    served: true
    storage: true
    subresources:
      status: {}
