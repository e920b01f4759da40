# What the first release lacks under the admission plugins of the test cluster.
apiVersion: v1
kind: Namespace
metadata: {name: weft}
---
apiVersion: v1
kind: ResourceQuota
metadata: {name: release-allowances, namespace: weft}
spec:
  hard: {pods: 100}
  scopeSelector:
    matchExpressions: [{scopeName: PriorityClass, operator: In, values: [system-node-critical, system-cluster-critical]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: release-allowances}
rules: [{apiGroups: [nvmeof.weft.io], resources: [nvmehosts], verbs: [delete]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: release-allowances}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: release-allowances}
subjects: [{kind: ServiceAccount, name: weft-operator, namespace: weft}]
