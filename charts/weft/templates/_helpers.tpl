{{/*
A cluster has one driver of a name, so it has one release, and every object is named weft-COMPONENT.
Helpers that describe a component take (list $ "COMPONENT").
*/}}

{{- define "weft.selector" -}}
app.kubernetes.io/name: weft
app.kubernetes.io/component: {{ index . 1 }}
{{- end }}

{{- define "weft.labels" -}}
{{ include "weft.selector" . }}
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
{{- end }}

{{- define "weft.clusterMetadata" -}}
name: weft-{{ index . 1 }}
labels: {{- include "weft.labels" . | nindent 2 }}
{{- end }}

{{- define "weft.metadata" -}}
namespace: {{ (first .).Release.Namespace | quote }}
{{ include "weft.clusterMetadata" . }}
{{- end }}

{{/* A workload's selector, and its pod template up to the first lines of the pod's spec. */}}
{{- define "weft.pods" -}}
selector:
  matchLabels: {{- include "weft.selector" . | nindent 4 }}
template:
  metadata:
    labels: {{- include "weft.selector" . | nindent 6 }}
    annotations:
      kubectl.kubernetes.io/default-container: {{ index . 1 }}
  spec:
    enableServiceLinks: false
    {{- include "weft.pullSecrets" (first .) | nindent 4 }}
{{- end }}

{{- define "weft.pullSecrets" -}}
imagePullSecrets: [{{ range .Values.image.pullSecrets }}{name: {{ quote . }}}, {{ end }}]
{{- end }}

{{/* Takes a section of values that has a nodeSelector and tolerations. */}}
{{- define "weft.placement" -}}
nodeSelector: {{ merge (dict "kubernetes.io/os" "linux") .nodeSelector | toJson }}
tolerations: {{ toJson .tolerations }}
{{- end }}

{{- define "weft.image" -}}
{{- $repository := required "set image.repository to where you have pushed the image of Weft's Dockerfile; see docs/install.md" .Values.image.repository -}}
image: {{ printf "%s:%s" $repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{/* Takes (list $ "KEY UNDER sidecars" "IMAGE"). */}}
{{- define "weft.sidecar" -}}
{{- $values := (first .).Values -}}
{{- $repository := required "set sidecars.repository to where your nodes pull csi-provisioner and the other CSI sidecars from; see docs/install.md" $values.sidecars.repository -}}
name: {{ index . 1 }}
image: {{ printf "%s/%s:%s" $repository (last .) (index $values.sidecars (index . 1)).tag | quote }}
imagePullPolicy: {{ $values.image.pullPolicy }}
resources: {{ toJson $values.sidecars.resources }}
volumeMounts:
  - {name: socket, mountPath: /csi}
{{- end }}

{{/* A container's security context with no capabilities. Takes the user ID. */}}
{{- define "weft.confined" -}}
securityContext:
  runAsUser: {{ . }}
  runAsGroup: {{ . }}
  runAsNonRoot: {{ ne . 0 }}
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
  seccompProfile: {type: RuntimeDefault}
{{- end }}

{{/* For processes that carry no volume's data: the quick compiler alone starts sooner and needs less memory. */}}
{{- define "weft.quickJvm" -}}
{name: WEFT_JAVA_OPTS, value: "-XX:TieredStopAtLevel=1 -XX:MaxRAMPercentage=60"}
{{- end }}

{{/* Takes the port of --metrics-listen. */}}
{{- define "weft.readiness" -}}
ports:
  - {name: metrics, containerPort: {{ . }}}
readinessProbe:
  httpGet: {path: /readyz, port: metrics}
  periodSeconds: 3
  timeoutSeconds: 5
{{- end }}

{{- define "weft.probes" -}}
{{ include "weft.readiness" . }}
livenessProbe:
  httpGet: {path: /healthz, port: metrics}
  initialDelaySeconds: 60
  periodSeconds: 20
  timeoutSeconds: 10
  failureThreshold: 6
{{- end }}

{{/* A service account, and its bindings to the roles of its name. Takes (list $ "COMPONENT" "KIND OF ROLE"...). */}}
{{- define "weft.account" -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "weft.metadata" . | nindent 2 }}
{{- range $kind := slice . 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- include (eq $kind "Role" | ternary "weft.metadata" "weft.clusterMetadata") $ | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: weft-{{ index $ 1 }}}
subjects:
  - {kind: ServiceAccount, name: weft-{{ index $ 1 }}, namespace: {{ (first $).Release.Namespace | quote }}}
{{- end }}
{{- end }}

{{/* What the pods of the node plugin, the engine and the holder share. None of them depends on the pod network. */}}
{{- define "weft.onEveryNode" -}}
{{ include "weft.placement" .Values.node }}
priorityClassName: system-node-critical
hostNetwork: true
dnsPolicy: ClusterFirstWithHostNet
# Under SELinux, lets the unprivileged containers use the node's directories and the others' sockets.
securityContext:
  seLinuxOptions: {type: spc_t}
{{- end }}

{{- define "weft.nodeState" -}}
{name: state, hostPath: {path: {{ printf "%s/node" .Values.stateDirectory | quote }}, type: DirectoryOrCreate}}
{{- end }}
