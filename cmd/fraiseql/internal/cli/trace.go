package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

// flushGrace is how long the process waits at exit for the collector to accept the last spans.
const flushGrace = 5 * time.Second

// exportTraces sets a.traces if the environment names an OTLP collector. The exporter and the SDK read OpenTelemetry's other
// variables themselves.
func (a *app) exportTraces(ctx context.Context) (flush func(), err error) {
	endpoint := otlpSetting("ENDPOINT")
	if endpoint == "" || strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true") || strings.EqualFold(os.Getenv("OTEL_TRACES_EXPORTER"), "none") {
		return func() {}, nil
	}
	// These variables are often set for a whole cluster, so an unsuitable value must not keep the server from starting.
	if err := checkCollector(endpoint, otlpSetting("PROTOCOL")); err != nil {
		a.log.Warn("traces are not exported", "error", err)
		return func() {}, nil
	}
	warn := func(err error) {
		if err != nil {
			a.log.Warn("exporting traces", "error", err)
		}
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(warn))
	exporter, err := otlptracehttp.New(ctx)
	if err != nil {
		return nil, fmt.Errorf("exporting traces: %w", err)
	}
	// After an error, the result still has the attributes that could be read.
	service, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "fraiseql")), resource.WithTelemetrySDK(), resource.WithFromEnv())
	warn(err)
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(service))
	a.traces = provider
	return func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), flushGrace)
		defer cancel()
		warn(provider.Shutdown(ctx))
	}, nil
}

func otlpSetting(name string) string {
	return strings.TrimSpace(cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name)))
}

// checkCollector refuses a protocol other than HTTP, and an endpoint that the exporter would silently replace with its
// default.
func checkCollector(endpoint, protocol string) error {
	u, err := url.Parse(endpoint)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("the OTLP endpoint is not a URL such as http://collector:4318")
	}
	if protocol != "" && !strings.HasPrefix(protocol, "http/") {
		return fmt.Errorf("the OTLP protocol is %q; set it to http/protobuf, and name the collector's HTTP port", protocol)
	}
	return nil
}
