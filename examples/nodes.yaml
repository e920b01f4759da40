# Only for use without a cluster. In one, the Nodes exist and each publishes its own NvmeHost.
apiVersion: v1
kind: Node
metadata:
  name: db-1
  labels: {tier: db}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeHost
metadata:
  name: db-1
spec:
  hostNqn: nqn.2014-08.org.nvmexpress:uuid:6f1d3a52-8c47-4b0e-9a35-2d7e41c9b801
  hostId: 6f1d3a52-8c47-4b0e-9a35-2d7e41c9b801
---
apiVersion: v1
kind: Node
metadata:
  name: web-1
  labels: {tier: web}
---
apiVersion: nvmeof.weft.io/v1alpha1
kind: NvmeHost
metadata:
  name: web-1
spec:
  hostNqn: nqn.2014-08.org.nvmexpress:uuid:b42e90c7-15da-4f63-8e28-70a5c3f6d902
  hostId: b42e90c7-15da-4f63-8e28-70a5c3f6d902
