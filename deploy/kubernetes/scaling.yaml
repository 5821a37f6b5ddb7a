apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: resolvent
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: resolvent }
  minReplicas: 2
  maxReplicas: 10
  metrics:
    # Half, so that the pods that are left can take over from a zone that fails.
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 50 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: resolvent
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: resolvent }
