# An example config. Every setting is optional; docs/settings.md lists them all.
# Try it with: ttld check --config config.example.yaml

# Where the proxy's log arrives. Also unix:/path, unixgram:/path, file:/path and stdin.
inputs:
  - listen: udp://127.0.0.1:19474
    format: auto
  - listen: tcp://127.0.0.1:19474

# /metrics, the status page and the API. They have no authentication.
http:
  listen: 127.0.0.1:19473

# Keeps what was learned across restarts.
# state_dir: /var/lib/ttld

# The proxy's space: nginx's max_size, or Varnish's storage size. With it, every content type that
# has no hit_rate and no policy shares what the others leave, and gets the most hits that fit.
# This one line, with no content_types at all, is a whole config.
# capacity: 100GiB

# Without this, ttld only observes. Read docs/nginx.md or docs/varnish.md before turning it on.
# enforce:
#   proxy: nginx
#   address: unix:/run/ttld/purge.sock

# The first match wins. Each type has its own target, TTL and metrics.
content_types:
  - name: images
    match: {mime: "image/*"} # also path, host and zone; each takes a pattern or a list
    policy: f-ttl # an object stays only briefly until its second request
    hit_rate: 0.8
    metric: object # 80% of requests; `byte` would mean 80% of bytes
    mean_size: min # or an average such as 2GiB, or `size_rate: 30s`
    max_ttl: 7d

  - name: video
    match: {mime: ["video/*", "audio/*"]}
    hit_rate: 70%
    metric: byte

  - name: other # no `match`, so it takes the rest
    policy: d-ttl # one TTL for every object
    hit_rate: 0.6 # leave out this line and the one above to fill the capacity instead
