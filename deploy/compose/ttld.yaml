# After an edit: docker compose -f deploy/compose.yaml exec ttld sh -c 'kill -HUP 1'
inputs:
  - listen: udp://127.0.0.1:19474
http:
  listen: 0.0.0.0:19473  # of the container; compose.yaml publishes it on the host's loopback
state_dir: /var/lib/ttld
capacity: 8MiB  # nginx's max_size. It is this small so that the cache fills within seconds
enforce:
  proxy: nginx
  address: unix:/run/ttld/purge.sock
content_types:
  - {name: images, match: {mime: "image/*"}}
  - {name: video, match: {mime: "video/*"}}
  - {name: other}
