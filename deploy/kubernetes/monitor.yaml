# Needs the Prometheus Operator. Without it, take this file out of kustomization.yaml.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: resolvent
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: resolvent, app.kubernetes.io/component: admin }
  endpoints:
    # The operator adds a label "endpoint" of its own, which would push resolvent's aside.
    - { port: admin, interval: 15s, honorLabels: true }
