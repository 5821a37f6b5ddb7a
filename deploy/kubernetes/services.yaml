# UDP and TCP are two services because many cloud balancers cannot mix them. To serve an office, make both of type
# LoadBalancer with "externalTrafficPolicy: Local", which keeps the clients' addresses for `allow`.
apiVersion: v1
kind: Service
metadata:
  name: resolvent-udp
  labels: { app.kubernetes.io/name: resolvent }
spec:
  selector: { app.kubernetes.io/name: resolvent }
  ports:
    - { name: dns, port: 53, targetPort: dns-udp, protocol: UDP }
---
apiVersion: v1
kind: Service
metadata:
  name: resolvent-tcp
  labels: { app.kubernetes.io/name: resolvent }
spec:
  selector: { app.kubernetes.io/name: resolvent }
  ports:
    - { name: dns, port: 53, targetPort: dns-tcp, protocol: TCP }
    - { name: doh, port: 443, targetPort: doh, protocol: TCP }
---
apiVersion: v1
kind: Service
metadata:
  name: resolvent-admin
  labels: { app.kubernetes.io/name: resolvent, app.kubernetes.io/component: admin }
spec:
  clusterIP: None
  selector: { app.kubernetes.io/name: resolvent }
  ports:
    - { name: admin, port: 9153, targetPort: admin, protocol: TCP }
