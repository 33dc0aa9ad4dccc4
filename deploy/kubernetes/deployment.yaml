# nginx with ttld as a native sidecar, for Kubernetes 1.29 and later. See docs/deploy.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cache
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: cache}
  template:
    metadata:
      labels: {app.kubernetes.io/name: cache}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}

      initContainers:
        # ttld must never take the proxy out of service, so it has no probe of any kind. A pod is
        # also unready while a sidecar's container is down, so the shell restarts ttld in place.
        - name: ttld
          image: ttld:slim  # EDIT: built from deploy/Dockerfile, with --target slim
          restartPolicy: Always
          command:
            - sh
            - -c
            - |
              trap 'stopping=1; kill -TERM $pid' TERM
              trap 'kill -HUP $pid' HUP
              until [ "$stopping" ]; do
                ttld run --config /etc/ttld/config.yaml & pid=$!
                while kill -0 $pid 2>/dev/null; do wait $pid; done
                [ "$stopping" ] || { sleep 2 & pid=$!; wait $pid; }
              done
              exit 0
          ports:
            - {name: ttld, containerPort: 19473}
          resources:
            # No memory limit, since reaching one would end the container. max_keys is the bound.
            requests: {cpu: 100m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: ttld-config, mountPath: /etc/ttld, readOnly: true}
            - {name: ttld-state, mountPath: /var/lib/ttld}
            - {name: purge-socket, mountPath: /run/ttld, readOnly: true}

      containers:
        - name: nginx
          image: ttld-nginx:local  # EDIT: built from deploy/nginx.Dockerfile
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            tcpSocket: {port: http}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - name: nginx-config
              mountPath: /etc/nginx/nginx.conf
              subPath: nginx.conf
              readOnly: true
            - {name: nginx-cache, mountPath: /var/cache/nginx}
            - {name: purge-socket, mountPath: /run/ttld}

      volumes:
        - {name: nginx-config, configMap: {name: cache-nginx}}
        - {name: ttld-config, configMap: {name: cache-ttld}}
        # The state describes this pod's cache, so the two live and end together.
        - {name: nginx-cache, emptyDir: {}}
        - {name: ttld-state, emptyDir: {}}
        - {name: purge-socket, emptyDir: {medium: Memory}}
