# An image with the fraiseql command alone. docs/guides/deployment.md shows how to add an artifact to it.
# No test builds this file.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS
ARG TARGETARCH
ARG VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -o /fraiseql \
    -ldflags "-s -w -X github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/cli.version=$VERSION" ./cmd/fraiseql

FROM scratch
# For jwks_url, traces and a database over TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /fraiseql /usr/local/bin/fraiseql
USER 65532:65532
WORKDIR /app
EXPOSE 8080
ENTRYPOINT ["/usr/local/bin/fraiseql"]
CMD ["run", "schema.compiled.json", "--bind", "0.0.0.0"]
