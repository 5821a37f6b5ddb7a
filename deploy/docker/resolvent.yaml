# The image's own configuration. Mount another at /etc/resolvent/resolvent.yaml.
admin: 0.0.0.0:9153
endpoints:
  - id: inbound
    ips: [0.0.0.0]
    protocols: [Do53, DoH, DoT]
    ports: { do53: 5300, doh: 8443, dot: 8853 }
