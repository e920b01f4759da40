apiVersion: v2
name: weft
description: A CSI driver and operator for NVMe over Fabrics.
type: application
version: 0.1.0
appVersion: 0.1.0
# The admission policy needs 1.30, as does the node's name in a service account token.
kubeVersion: ">=1.30.0-0"
keywords: [csi, nvme, nvme-of, storage]
