# A whole set-up to try: load -> nginx -> origin, with ttld enforcing a capacity,
# Prometheus and Grafana.
#
#     docker compose -f deploy/compose.yaml up --build
#
# All services share one network, like the containers of a pod, so they find each other on
# 127.0.0.1 and run the shipped nginx, Prometheus and Grafana files unchanged. The origin owns that
# network, and so lists the ports, because it is the one service that you need never restart.
name: ttld

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-ttld-image: &ttld-image
  context: ..
  dockerfile: deploy/Dockerfile
  target: slim

services:
  origin:
    <<: *confined
    build: *ttld-image
    entrypoint: [python, /compose/origin.py, "8081"]
    read_only: true
    volumes: ["./compose:/compose:ro"]
    ports:
      - 127.0.0.1:3000:3000    # Grafana
      - 127.0.0.1:8080:8080    # nginx
      - 127.0.0.1:9090:9090    # Prometheus
      - 127.0.0.1:19473:19473  # ttld's status page

  ttld:
    <<: *confined
    build: *ttld-image
    command: [run, --config, /compose/ttld.yaml]
    network_mode: service:origin
    read_only: true
    volumes:
      - ./compose:/compose:ro
      - purge-socket:/run/ttld:ro
      - ttld-state:/var/lib/ttld

  nginx:
    <<: *confined
    build: {context: ., dockerfile: nginx.Dockerfile}
    network_mode: service:origin
    read_only: true
    volumes:
      - ./compose/nginx.conf:/etc/nginx/nginx.conf:ro
      - purge-socket:/run/ttld
      - nginx-cache:/var/cache/nginx

  load:
    <<: *confined
    build: *ttld-image
    entrypoint:
      - sh
      - -c
      - >-
        ttld generate --rate 200 --speed 1 --duration forever --preset zipf
        --objects 3000 --zipf 0.9 --one-hit-share 0.1 --object-size 20kB
        | python /compose/load.py 8080
    init: true
    network_mode: service:origin
    depends_on: [nginx, ttld]
    read_only: true
    volumes: ["./compose:/compose:ro"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    network_mode: service:origin
    volumes: ["./prometheus:/etc/prometheus:ro"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    network_mode: service:origin
    environment:
      # Anyone on this host may look, and there is no account to log in to.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ttld/ttld-cache.json
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/ttld:ro

volumes:
  nginx-cache:
  purge-socket:
  ttld-state:
