# A small hybrid network that works offline. `resolvent serve` runs it when it is given no file.
# Every `ip` is simulated: the real sockets are all on 127.0.0.1.
vpcs:
  - id: vpc-app
    cidrs: [10.0.0.0/16]
  # The on-premises side, modelled as a second network with its own resolver.
  - id: office

endpoints:
  - id: inbound
    vpc: vpc-app
    protocols: [Do53, DoH]
    ports: { do53: 5300, doh: 8443 }
    ips: [{ ip: 10.0.0.10, bind: 127.0.0.1 }]
  - id: outbound
    direction: outbound
    vpc: vpc-app
    ips: [{ ip: 10.0.0.20, bind: 127.0.0.1 }, { ip: 10.0.1.20, bind: 127.0.0.1 }]
  - id: office-dns
    vpc: office
    ports: { do53: 5301 }
    ips: [{ ip: 192.168.0.53, bind: 127.0.0.1 }]

rules:
  # From the VPC out to the office.
  - { domain: corp.example, vpcs: [vpc-app], endpoint: outbound, targets: [192.168.0.53] }
  # From the office in to the VPC.
  - { domain: app.internal, vpcs: [office], targets: [10.0.0.10] }

zones:
  - name: app.internal
    vpcs: [vpc-app]
    records: |
      api      60 A      10.0.1.80
      reports  60 CNAME  db.corp.example.
  - name: corp.example
    vpcs: [office]
    records: |
      db       60 A      192.168.0.20
      wiki     60 A      192.168.0.21
