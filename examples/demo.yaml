# What `resolvent serve` runs when it is given no file.
endpoints:
  - id: demo
    ips: [127.0.0.1]
    protocols: [Do53, DoH]
    ports: { do53: 5300, doh: 8443 }
