{{/* What the CDCs and the trial target share. Each takes a list that starts with $ and "COMPONENT". */}}

{{- define "weft.serviceName" -}}
weft-{{ index . 1 }}.{{ (first .).Release.Namespace }}.svc.{{ (first .).Values.clusterDomain }}
{{- end }}

{{/*
The accessControl line of an NvmeSubsystem's spec, if it has one. Takes its name in place of a component.
With `auto`, a subsystem that an upgrade finds keeps what it has, and a new one gets it.
*/}}
{{- define "weft.accessControl" -}}
{{- $setting := dig "accessControl" "auto" (first .).Values.AsMap | toString -}}
{{- if eq $setting "auto" -}}
  {{- $setting = "true" -}}
  {{- if (first .).Release.IsUpgrade -}}
    {{- with lookup "nvmeof.weft.io/v1alpha1" "NvmeSubsystem" "" (last .) -}}
      {{- $setting = dig "spec" "accessControl" "" . | toString -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- with $setting }}
  accessControl: {{ . }}
{{- end }}
{{- end }}

{{/* A subsystem's class for each of the snapshot APIs that the cluster has. Takes its name in place of a component. */}}
{{- define "weft.snapshotClasses" -}}
{{- range $api, $kind := dict "snapshot.storage.k8s.io/v1" "VolumeSnapshotClass" "groupsnapshot.storage.k8s.io/v1" "VolumeGroupSnapshotClass" }}
{{- if (first $).Capabilities.APIVersions.Has $api }}
---
apiVersion: {{ $api }}
kind: {{ $kind }}
metadata: {{- include "weft.clusterMetadata" $ | nindent 2 }}
driver: nvmeof.weft.io
deletionPolicy: Delete
{{- end }}
{{- end }}
{{- end }}

{{- define "weft.installedNode" -}}
{{ lookup "apps/v1" "StatefulSet" (first .).Release.Namespace (printf "weft-%s" (index . 1)) | dig "spec" "template" "spec" "nodeName" "" }}
{{- end }}

{{/*
The node whose disk holds the server's data: the one asked for, else the one that it is on, else the first ready node
without a taint. A pod that could move would come up elsewhere with no data.
Also takes the name of the value that asks, what it asks for, and the nodes to avoid.
*/}}
{{- define "weft.serverNode" -}}
{{- $value := index . 2 -}}
{{- $node := index . 3 -}}
{{- $taken := last . -}}
{{- $present := include "weft.installedNode" . -}}
{{- if and $node $present (ne $node $present) -}}
  {{- fail (printf "%s is %s, but the data of weft-%s is on %s; delete that StatefulSet and move the data first" $value $node (index . 1) $present) -}}
{{- end -}}
{{- $node = $node | default $present -}}
{{- if not $node -}}
  {{- range $candidate := (lookup "v1" "Node" "" "").items -}}
    {{- range $candidate.status.conditions -}}
      {{- if and (eq .type "Ready") (eq .status "True") (not $candidate.spec.taints) (eq $candidate.status.nodeInfo.operatingSystem "linux") (not (has $candidate.metadata.name $taken)) -}}
        {{- $node = $node | default $candidate.metadata.name -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- if has $node $taken -}}
  {{- fail (printf "%s is %s, which has another CDC; give each a node of its own" $value $node) -}}
{{- end -}}
{{- required (printf "set %s to the node that is to keep the data of weft-%s" $value (index . 1)) $node -}}
{{- end }}

{{/*
The operator's per-host keys for a server, which admits nobody until they are written.
Takes the root, the name of the first Secret and the files' mode.
*/}}
{{- define "weft.keysVolume" -}}
{{- $first := index . 1 -}}
- name: keys
  projected:
    defaultMode: {{ index . 2 }}
    sources:
      - secret: {name: {{ $first }}, optional: true}
      {{- range untilStep 1 ((first .).Values.keySecrets | default 1 | int) 1 }}
      - secret: {name: {{ $first }}-{{ . }}, optional: true}
      {{- end }}
{{- end }}

{{/* What tells the operator of those Secrets, in the metadata of the server's resource. Takes the root. */}}
{{- define "weft.keysAnnotation" -}}
{{- if gt (.Values.keySecrets | default 1 | int) 1 }}
  annotations: {nvmeof.weft.io/target-secrets: "{{ .Values.keySecrets }}"}
{{- end }}
{{- end }}

{{/*
An account, and a StatefulSet up to its container, which mounts /data and /keys.
Also takes its section of the values, its Secret of keys and its node.
*/}}
{{- define "weft.server" -}}
{{- $values := (first .).Values -}}
{{- $section := index . 2 -}}
{{ include "weft.account" (list (first .) (index . 1) "privileged") }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "weft.metadata" . | nindent 2 }}
spec:
  replicas: 1
  serviceName: weft-{{ index . 1 }}
  {{- include "weft.pods" (list (first .) (index . 1) $section "system-cluster-critical") | nindent 2 }}
      nodeName: {{ last . | quote }}
      automountServiceAccountToken: false
      # Under SELinux, lets it write to the node's directory.
      securityContext:
        seLinuxOptions: {type: spc_t}
      volumes:
        - name: data
          hostPath: {path: {{ printf "%s/%s" $values.stateDirectory (index . 1) | quote }}, type: DirectoryOrCreate}
        {{- include "weft.keysVolume" (list (first .) (index . 3) "0400") | nindent 8 }}
        - {name: tmp, emptyDir: {}}
      containers:
        - name: {{ index . 1 }}
          {{- include "weft.image" (first .) | nindent 10 }}
          {{- /* Root, because the kubelet makes the directory for root. */}}
          {{- include "weft.confined" 0 | nindent 10 }}
          {{- include "weft.probes" 8080 | nindent 10 }}
          resources: {{ toJson $section.resources }}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: keys, mountPath: /keys, readOnly: true}
            - {name: tmp, mountPath: /tmp}
{{- end }}
