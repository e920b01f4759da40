{{/*
A cluster has one driver of a name, so it has one release, and every object is named weft-COMPONENT.
Helpers that describe a component take (list $ "COMPONENT").

`helm upgrade --reuse-values` brings no defaults for values that the first release lacked, so those are read with one.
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

{{/*
A workload's selector, and its pod template up to the first lines of the pod's spec.
Takes (list $ "COMPONENT" SECTION "DEFAULT PRIORITY CLASS").
*/}}
{{- define "weft.pods" -}}
{{- $section := index . 2 -}}
{{- /* The cluster autoscaler would otherwise evict a DaemonSet's pod along with the pods that still need it. */ -}}
{{- $annotations := dict "kubectl.kubernetes.io/default-container" (index . 1) -}}
{{- if eq (last .) "system-node-critical" -}}
  {{- $_ := set $annotations "cluster-autoscaler.kubernetes.io/enable-ds-eviction" "false" -}}
{{- end -}}
selector:
  matchLabels: {{- include "weft.selector" . | nindent 4 }}
template:
  metadata: {{- include "weft.podMetadata" (list (first .) $section (include "weft.selector" . | fromYaml) $annotations) | nindent 4 }}
  spec:
    serviceAccountName: weft-{{ index . 1 }}
    priorityClassName: {{ $section.priorityClassName | default (last .) | quote }}
    enableServiceLinks: false
    {{- include "weft.pullSecrets" (first .) | nindent 4 }}
{{- end }}

{{/* Takes (list $ SECTION LABELS ANNOTATIONS). The user can add to the labels, and replace the annotations too. */}}
{{- define "weft.podMetadata" -}}
{{- $values := (first .).Values -}}
{{- $section := index . 1 -}}
labels: {{ merge (dict) (index . 2) ($section.podLabels | default dict) ($values.podLabels | default dict) | toJson }}
annotations: {{ merge (dict) ($section.podAnnotations | default dict) ($values.podAnnotations | default dict) (last .) | toJson }}
{{- end }}

{{/* Takes (list $ SECTION "JVM OPTIONS" VARIABLE...). A variable of the user's replaces ours of that name. */}}
{{- define "weft.env" -}}
{{- $values := (first .).Values -}}
{{- $log := $values.log | default dict -}}
{{- $all := concat
  (list
    (dict "name" "WEFT_JAVA_OPTS" "value" (index . 2))
    (dict "name" "WEFT_LOG_LEVEL" "value" ($log.level | default "info"))
    (dict "name" "WEFT_LOG_FORMAT" "value" ($log.format | default "text")))
  (slice . 3) ($values.extraEnv | default list) ((index . 1).extraEnv | default list) -}}
{{- $winners := dict -}}
{{- range $index, $variable := $all }}{{ $_ := set $winners $variable.name $index }}{{ end -}}
env:
{{- range $index, $variable := $all }}
  {{- if eq (get $winners $variable.name) $index }}
  - {{ toJson $variable }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "weft.pullSecrets" -}}
imagePullSecrets: [{{ range .Values.image.pullSecrets }}{name: {{ quote . }}}, {{ end }}]
{{- end }}

{{/* Takes a section of values that has a nodeSelector, tolerations and an affinity. */}}
{{- define "weft.placement" -}}
nodeSelector: {{ merge (dict "kubernetes.io/os" "linux") .nodeSelector | toJson }}
tolerations: {{ toJson .tolerations }}
{{- with .affinity }}
affinity: {{ toJson . }}
{{- end }}
{{- end }}

{{/* The same for a leader and its standbys, which keep apart. Takes (list $ "COMPONENT" SECTION). */}}
{{- define "weft.placementApart" -}}
{{- $term := dict "topologyKey" "kubernetes.io/hostname" "labelSelector" (dict "matchLabels" (include "weft.selector" . | fromYaml)) -}}
{{- $apart := dict "preferredDuringSchedulingIgnoredDuringExecution" (list (dict "weight" 100 "podAffinityTerm" $term)) -}}
{{- $affinity := deepCopy ((last .).affinity | default dict) -}}
{{- $_ := set $affinity "podAntiAffinity" ($affinity.podAntiAffinity | default $apart) -}}
{{ include "weft.placement" (set (deepCopy (last .)) "affinity" $affinity) }}
{{- end }}

{{/* Keeps drains from taking a leader and its standbys at once. Takes (list $ "COMPONENT" REPLICAS). */}}
{{- define "weft.disruptionBudget" -}}
{{- if gt (int (last .)) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "weft.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "weft.selector" . | nindent 6 }}
{{- end }}
{{- end }}

{{/* Takes (list "REPOSITORY" "TAG" "DIGEST"). */}}
{{- define "weft.reference" -}}
{{ printf "%s:%s%s" (first .) (index . 1) (empty (last .) | ternary "" (printf "@%v" (last .))) | quote }}
{{- end }}

{{- define "weft.image" -}}
{{- $repository := required "set image.repository to where you have pushed the image of Weft's Dockerfile; see docs/install.md" .Values.image.repository -}}
image: {{ include "weft.reference" (list $repository (.Values.image.tag | default .Chart.AppVersion) .Values.image.digest) }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{/* Takes (list $ "KEY UNDER sidecars" "IMAGE"). */}}
{{- define "weft.sidecar" -}}
{{- $values := (first .).Values -}}
{{- $repository := required "set sidecars.repository to where your nodes pull csi-provisioner and the other CSI sidecars from; see docs/install.md" $values.sidecars.repository -}}
{{- $sidecar := index $values.sidecars (index . 1) -}}
name: {{ index . 1 }}
image: {{ include "weft.reference" (list (printf "%s/%s" $repository (last .)) $sidecar.tag $sidecar.digest) }}
imagePullPolicy: {{ $values.image.pullPolicy }}
resources: {{ toJson $values.sidecars.resources }}
volumeMounts:
  - {name: socket, mountPath: /csi}
{{- end }}

{{- define "weft.sidecarLogs" -}}
- --logging-format={{ (.Values.log | default dict).format | default "text" }}
{{- end }}

{{/*
The NQN that the operator gives itself. Its Deployment keeps the first one, so that a cluster which is restored from a
backup goes on under it. It is empty when Helm cannot look at the cluster.
*/}}
{{- define "weft.defaultOperatorNqn" -}}
{{- $uid := lookup "v1" "Namespace" "" "kube-system" | dig "metadata" "uid" "" -}}
{{- $own := empty $uid | ternary "" (printf "nqn.2014-08.org.nvmexpress:uuid:%s" $uid) -}}
{{ lookup "apps/v1" "Deployment" .Release.Namespace "weft-operator" | dig "metadata" "annotations" "nvmeof.weft.io/default-nqn" $own }}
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
-XX:TieredStopAtLevel=1 -XX:MaxRAMPercentage=60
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

{{/* Is not empty where a setting under `platform` holds. Takes (list $ "SETTING"). */}}
{{- define "weft.on" -}}
{{- $cluster := (first .).Capabilities -}}
{{- $openShift := $cluster.APIVersions.Has "security.openshift.io/v1" -}}
{{- $found := dict "openShift" $openShift "seLinux" $openShift "gke" (contains "-gke" $cluster.KubeVersion.Version) -}}
{{- $setting := dig (last .) "auto" ((first .).Values.platform | default dict) | toString -}}
{{- if or (eq $setting "true") (and (eq $setting "auto") (get $found (last .))) }}on{{ end -}}
{{- end }}

{{/*
A service account, its right to a SecurityContextConstraint on OpenShift, and its bindings to the roles of its name.
Takes (list $ "COMPONENT" "CONSTRAINT" "KIND OF ROLE"...).
*/}}
{{- define "weft.account" -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "weft.metadata" . | nindent 2 }}
{{- if include "weft.on" (list (first .) "openShift") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "weft.metadata" (list (first .) (printf "%s-%s" (index . 1) (index . 2))) | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: "system:openshift:scc:{{ index . 2 }}"}
subjects:
  - {kind: ServiceAccount, name: weft-{{ index . 1 }}, namespace: {{ (first .).Release.Namespace | quote }}}
{{- end }}
{{- range $kind := slice . 3 }}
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
# After the grace, each takes up to 25 s to stop in good order.
terminationGracePeriodSeconds: {{ add (include "weft.grace" .) 30 }}
hostNetwork: true
dnsPolicy: ClusterFirstWithHostNet
# Under SELinux, lets the unprivileged containers use the node's directories and the others' sockets.
securityContext:
  seLinuxOptions: {type: spc_t}
{{- end }}

{{- define "weft.grace" -}}
{{ .Values.node.graceSeconds | default 570 | int }}
{{- end }}

{{/* Takes a section. The default is more than one, because the pod of a dead node counts as unavailable for ever. */}}
{{- define "weft.rollingUpdate" -}}
rollingUpdate: {maxUnavailable: {{ .maxUnavailable | default 2 | toJson }}}
{{- end }}

{{- define "weft.nodeState" -}}
{name: state, hostPath: {path: {{ printf "%s/node" .Values.stateDirectory | quote }}, type: DirectoryOrCreate}}
{{- end }}
