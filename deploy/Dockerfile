# From the top of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION="$(deploy/scripts/version)" -t gaugewatch .

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN make install VERSION="$VERSION" PREFIX=/usr DESTDIR=/image \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && install -d -m 700 -o 65532 -g 65532 /image/var/lib/gaugewatch

FROM scratch
COPY --from=build /image /
USER 65532:65532
# A published port cannot reach the container's own loopback. Publish it on the
# host's: -p 127.0.0.1:9477:9477.
ENV GAUGEWATCH_HTTP=:9477 GAUGEWATCH_DATA_DIR=/var/lib/gaugewatch
VOLUME /var/lib/gaugewatch
EXPOSE 9477
# Unless this is given, Docker takes the SIGHUP of a reload for a stop, and never restarts the container.
STOPSIGNAL SIGTERM
ENTRYPOINT ["/usr/bin/gaugewatch"]
CMD ["run"]
