# An inbound endpoint with Amazon's quotas. Try: resolvent bench --config examples/capacity.yaml --protocol udp --peak 25000
profile: aws
workers: 1
vpcs:
  - id: vpc-hub
    cidrs: [10.0.0.0/16]
endpoints:
  - id: direct
    ports: { do53: 5300 }
    ips:
      - { ip: 10.0.0.10, bind: 127.0.0.1, az: a }
      - { ip: 10.0.1.10, bind: 127.0.0.1, az: b, ports: { do53: 5301 } }
  # Behind a security group that tracks connections, or a load balancer.
  - id: tracked
    connectionTracking: true
    ports: { do53: 5302 }
    ips:
      - { ip: 10.0.0.11, bind: 127.0.0.1, az: a }
      - { ip: 10.0.1.11, bind: 127.0.0.1, az: b, ports: { do53: 5303 } }
