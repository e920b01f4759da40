{{/* What the CDC and the trial target share. Each takes (list $ "COMPONENT" "SECTION OF VALUES"). */}}

{{- define "weft.serviceName" -}}
weft-{{ index . 1 }}.{{ (first .).Release.Namespace }}.svc.{{ (first .).Values.clusterDomain }}
{{- end }}

{{/*
The node whose disk holds the server's data: the one asked for, else the one that it is on, else the first ready node
without a taint. A pod that could move would come up elsewhere with no data.
*/}}
{{- define "weft.serverNode" -}}
{{- $root := first . -}}
{{- $node := (index $root.Values (last .)).nodeName -}}
{{- $installed := lookup "apps/v1" "StatefulSet" $root.Release.Namespace (printf "weft-%s" (index . 1)) -}}
{{- $present := dig "spec" "template" "spec" "nodeName" "" $installed -}}
{{- if and $node $present (ne $node $present) -}}
  {{- fail (printf "%s.nodeName is %s, but the data of weft-%s is on %s; delete that StatefulSet and move the data first" (last .) $node (index . 1) $present) -}}
{{- end -}}
{{- $node = $node | default $present -}}
{{- if not $node -}}
  {{- range $candidate := (lookup "v1" "Node" "" "").items -}}
    {{- range $candidate.status.conditions -}}
      {{- if and (eq .type "Ready") (eq .status "True") (not $candidate.spec.taints) (eq $candidate.status.nodeInfo.operatingSystem "linux") -}}
        {{- $node = $node | default $candidate.metadata.name -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- required (printf "set %s.nodeName to the node that is to keep the data of weft-%s" (last .) (index . 1)) $node -}}
{{- end }}

{{/* A StatefulSet up to its container, which mounts /data and /keys. Takes the Secret of keys before the section. */}}
{{- define "weft.server" -}}
{{- $values := (first .).Values -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "weft.metadata" . | nindent 2 }}
spec:
  replicas: 1
  serviceName: weft-{{ index . 1 }}
  {{- include "weft.pods" . | nindent 2 }}
      nodeName: {{ include "weft.serverNode" . | quote }}
      priorityClassName: system-cluster-critical
      automountServiceAccountToken: false
      volumes:
        - name: data
          hostPath: {path: {{ printf "%s/%s" $values.stateDirectory (index . 1) | quote }}, type: DirectoryOrCreate}
        # The operator's per-host keys. Until it has written them, the server admits nobody.
        - name: keys
          secret: {secretName: {{ index . 2 }}, optional: true, defaultMode: 0400}
        - {name: tmp, emptyDir: {}}
      containers:
        - name: {{ index . 1 }}
          {{- include "weft.image" (first .) | nindent 10 }}
          {{- /* Root, because the kubelet makes the directory for root. */}}
          {{- include "weft.confined" 0 | nindent 10 }}
          {{- include "weft.probes" 8080 | nindent 10 }}
          resources: {{ toJson (index $values (last .)).resources }}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: keys, mountPath: /keys, readOnly: true}
            - {name: tmp, mountPath: /tmp}
{{- end }}
