{{- $policy := list $ "agents" }}
{{- $prefix := printf "system:serviceaccount:%s:weft-agent-" .Release.Namespace }}
# RBAC cannot select by label. This keeps every agent to the answers of its own subsystem's volumes.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [nvmeof.weft.io], apiVersions: ["*"], resources: [nvmevolumes/status], operations: [UPDATE]}
  matchConditions:
    - name: agent
      expression: request.userInfo.username.startsWith('{{ $prefix }}')
  validations:
    - expression: request.userInfo.username == '{{ $prefix }}' + oldObject.spec.subsystem
      message: an agent may answer only for the volumes of its own subsystem
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {{- include "weft.clusterMetadata" $policy | nindent 2 }}
spec:
  policyName: weft-agents
  validationActions: [Deny]
{{- range .Values.agents }}
{{- $name := printf "agent-%s" .subsystem }}
{{- $agent := list $ $name }}
{{- $state := printf "%s/%s" $.Values.stateDirectory $name }}
{{- $metricsPort := .metricsPort | default 9846 }}
{{- $keys := printf "weft-subsystem-%s-keys" .subsystem }}
---
# A DaemonSet, because a drain must leave it on its server.
apiVersion: apps/v1
kind: DaemonSet
metadata: {{- include "weft.metadata" $agent | nindent 2 }}
spec:
  {{- include "weft.pods" (list $ $name . "system-node-critical") | nindent 2 }}
      nodeName: {{ quote .nodeName }}
      tolerations: [{operator: Exists}]
      securityContext:
        seLinuxOptions: {type: spc_t}
      volumes:
        - {name: state, hostPath: {path: {{ quote $state }}, type: DirectoryOrCreate}}
        - {name: tmp, emptyDir: {}}
        # The folder, because SPDK makes its socket anew at each start.
        - {name: spdk, hostPath: {path: {{ dir .spdkSocket | quote }}, type: Directory}}
      containers:
        - name: {{ $name }}
          {{- include "weft.image" $ | nindent 10 }}
          args:
            - agent
            - --subsystem={{ .subsystem }}
            - --namespace={{ $.Release.Namespace }}
            - {{ printf "--state-dir=%s" $state | quote }}
            - --metrics-listen=0.0.0.0:{{ $metricsPort }}
            - {{ printf "--spdk=/spdk/%s" (base .spdkSocket) | quote }}
            - {{ printf "--lvstore=%s" .lvstore | quote }}
          {{- include "weft.confined" 0 | nindent 10 }}
          {{- include "weft.env" (list $ . "-Xmx256m -XX:TieredStopAtLevel=1") | nindent 10 }}
          {{- include "weft.probes" $metricsPort | nindent 10 }}
          resources: {{ .resources | default (dict "requests" (dict "cpu" "50m" "memory" "192Mi")) | toJson }}
          volumeMounts:
            # Under the node's own path, which the agent passes to SPDK.
            - {name: state, mountPath: {{ quote $state }}}
            - {name: tmp, mountPath: /tmp}
            - {name: spdk, mountPath: /spdk}
---
{{ include "weft.account" (list $ $name "privileged" "ClusterRole" "Role") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "weft.clusterMetadata" $agent | nindent 2 }}
rules:
  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems], resourceNames: [{{ quote .subsystem }}], verbs: [get, list, watch]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems/status], resourceNames: [{{ quote .subsystem }}], verbs: [patch]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes], verbs: [list, watch]}
  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes/status], verbs: [patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "weft.metadata" $agent | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ $keys }}{{ range untilStep 1 256 1 }}, {{ $keys }}-{{ . }}{{ end }}{{ if .lvstore }}, weft-subsystem-{{ .subsystem }}-ring{{ end }}]
    verbs: [get, list, watch]
{{- end }}
