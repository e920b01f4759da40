{{- $policy := list $ "own-host" }}
{{- $account := printf "system:serviceaccount:%s:weft" .Release.Namespace }}
# Keys are sealed to the public key in an NvmeHost, so whoever can write another's NvmeHost can have its keys.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [nvmeof.weft.io], apiVersions: ["*"], resources: [nvmehosts], operations: [CREATE, UPDATE]}
  matchConditions:
    - name: plugin
      expression: request.userInfo.username in ['{{ $account }}-node', '{{ $account }}-controller']
  variables:
    - name: provisioner
      expression: "'provisioner.nvmeof.weft.io'"
    - name: isNode
      expression: request.userInfo.username.endsWith('-node')
    - name: node
      expression: request.userInfo.?extra[?'authentication.kubernetes.io/node-name'][0].orValue('')
    - name: tie
      expression: "'nvmeof.weft.io/node-uid'"
  validations:
    - expression: "!variables.isNode || object.metadata.name == variables.node && variables.node != variables.provisioner"
      message: a node may write only the NvmeHost of its own name, with the token of a pod that runs on it
      reason: Forbidden
    - expression: variables.isNode || object.metadata.name == variables.provisioner
      message: the CSI controller may write only the NvmeHost provisioner.nvmeof.weft.io
      reason: Forbidden
    - expression: "!variables.isNode || object.spec.hostNqn != 'nqn.2026-01.io.weft:provisioner'"
      message: a node may not take the CSI controller's NQN
      reason: Forbidden
    # With these a node could have its NvmeHost deleted and state another NQN, or keep it after its Node has gone.
    - expression: >-
        oldObject == null
        ? !object.metadata.?annotations[?variables.tie].hasValue()
          && !has(object.metadata.ownerReferences) && !has(object.metadata.finalizers)
        : object.metadata.?annotations[?variables.tie] == oldObject.metadata.?annotations[?variables.tie]
          && object.metadata.?ownerReferences == oldObject.metadata.?ownerReferences
          && object.metadata.?finalizers == oldObject.metadata.?finalizers
      message: a host may not change its owners, its finalizers or the annotation nvmeof.weft.io/node-uid
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  policyName: weft-own-host
  validationActions: [Deny]
{{- $policy = list $ "own-attachments" }}
---
# RBAC cannot tell one driver's VolumeAttachments from another's.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [storage.k8s.io]
        apiVersions: ["*"]
        resources: [volumeattachments, volumeattachments/status]
        operations: [UPDATE]
  matchConditions:
    - name: weft
      expression: request.userInfo.username in ['{{ $account }}-operator', '{{ $account }}-controller']
  validations:
    - expression: oldObject.spec.attacher == 'nvmeof.weft.io'
      message: Weft may change only its own VolumeAttachments
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  policyName: weft-own-attachments
  validationActions: [Deny]
